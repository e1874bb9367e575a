// The JSX runtime under which a page's MDX runs. Its calls make nodes, which JSON can hold.
import { htmlToHast } from 'satteri';
import { isPlainObject } from '../../shared/options.ts';
import { addText, attributesOf, childrenOf } from './from-hast.ts';
import { type Child, eachNode, type Node, PageFault } from './nodes.ts';

const FRAGMENT = Symbol('fragment');
const UNITLESS =
  /^--|^(opacity|z-index|flex(-grow|-shrink)?|order|line-height|font-weight|zoom|scale|aspect-ratio|column-count|grid-(row|column)(-start|-end)?)$/;
const names = new WeakMap<object, string>();
const made = new WeakSet<object>();

export const JSX_RUNTIME = { Fragment: FRAGMENT, jsxDEV: jsx };

export function importProblem(name: string): string {
  return `${name} is imported code, which a build doesn't run; use it inside a component, or export the value from this page`;
}

/** Stands for a component that a page imports, and so does each of its members. To call, print or spread it is a fault. */
export function placeholder(name: string): unknown {
  const refuse = (): never => {
    throw new PageFault(importProblem(name), undefined);
  };
  const proxy = new Proxy(() => {}, {
    apply: refuse,
    ownKeys: refuse,
    get: (_, member) => (typeof member === 'string' ? placeholder(`${name}.${member}`) : refuse()),
  });
  names.set(proxy, name);
  return proxy;
}

function jsx(
  type: unknown,
  given: Record<string, unknown>,
  _key: unknown,
  _isStatic: boolean,
  source?: { lineNumber?: number },
): unknown {
  const [{ children: inner, ...props }, line] = [given, source?.lineNumber];
  const component = names.get(type as object);
  if (typeof type === 'function' && !component) return type(given);
  const children = childrenIn(inner, line);
  const node =
    typeof type === 'string'
      ? elementOf(type, props, children, line)
      : component && component !== 'Fragment'
        ? componentOf(component, props, children, line)
        : fragmentOf(props, children);
  made.add(node);
  return node;
}

export function childrenIn(given: unknown, line: number | undefined, children: Child[] = []): Child[] {
  if (Array.isArray(given)) for (const item of given) childrenIn(item, line, children);
  else if (typeof given === 'string' || typeof given === 'number') addText(children, String(given));
  else if (made.has(given as object)) {
    const node = given as Node;
    // A fragment that names a slot is taken apart by its component.
    if (node.tag || node.component || node.props.slot) children.push(node);
    else
      for (const child of node.children)
        typeof child === 'string' ? addText(children, child) : children.push(child);
  } else if (given !== null && given !== undefined && typeof given !== 'boolean')
    throw new PageFault(`a page can't show ${described(given)}`, line);
  return children;
}

function fragmentOf({ slot, 'set:html': html }: Record<string, unknown>, children: Child[]): Node {
  return { props: { slot }, children: html === undefined ? children : parsed(html) };
}

function elementOf(
  tag: string,
  { style, dangerouslySetInnerHTML, 'set:html': own, ...rest }: Record<string, unknown>,
  children: Child[],
  line: number | undefined,
): Node {
  const html = own ?? Object(dangerouslySetInnerHTML).__html;
  // An imported picture is an object.
  const image = isPlainObject(rest.src)
    ? { ...(rest.src as object), ...rest, src: Object(rest.src).src }
    : rest;
  const props = { ...image, style: isPlainObject(style) ? cssOf(style as object) : style };
  for (const [name, value] of Object.entries(props)) {
    if (!/^[^\s"'<>/=]+$/.test(name))
      throw new PageFault(`<${tag}> can't have an attribute named ${JSON.stringify(name)}`, line);
    if ([value].flat().some((item) => Object(item) === item))
      throw new PageFault(
        `the attribute ${name} of <${tag}> is ${described(value)}, which HTML can't hold`,
        line,
      );
  }
  const node = {
    tag,
    props: attributesOf(props, tag === 'svg'),
    children: html === undefined ? children : parsed(html),
    line,
  };
  // A child is made before its parent, so only now is it known to be SVG.
  if (tag === 'svg')
    eachNode(
      node.children,
      (inner) => inner.tag && Object.assign(inner, { props: attributesOf(inner.props, true) }),
    );
  return node;
}

function componentOf(
  component: string,
  given: Record<string, unknown>,
  all: Child[],
  line: number | undefined,
): Node {
  const [props, slots]: [[string, unknown][], Map<string, Child[]>] = [[], new Map()];
  for (const [name, value] of Object.entries(given)) {
    if (made.has(value as object)) slots.set(name, childrenIn(value, line));
    else if (value !== undefined)
      props.push([
        name,
        asJson(
          value,
          (what) =>
            new PageFault(
              `the prop ${name} of <${component}> holds ${what}, which JSON can't; work it out inside the component`,
              line,
            ),
        ),
      ]);
  }
  const children = all.filter((child) => {
    if (typeof child === 'string' || typeof child.props.slot !== 'string') return true;
    const { slot, ...own } = child.props;
    slots.set(slot, [
      ...(slots.get(slot) ?? []),
      ...(child.tag || child.component ? [{ ...child, props: own }] : child.children),
    ]);
    return false;
  });
  return {
    component,
    props: Object.fromEntries(props),
    children,
    ...(slots.size > 0 && { slots: Object.fromEntries(slots) }),
    line,
  };
}

function asJson(value: unknown, refusal: (what: string) => Error, depth = 0): unknown {
  if (depth > 100) throw refusal('over 100 levels');
  if (value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value))
    return value;
  if (Array.isArray(value)) return value.map((item) => asJson(item, refusal, depth + 1));
  if (typeof value !== 'object' || !isPlainObject(value) || made.has(value)) throw refusal(described(value));
  return Object.fromEntries(
    Object.entries(value)
      .filter(([, member]) => member !== undefined)
      .map(([name, member]) => [name, asJson(member, refusal, depth + 1)]),
  );
}

function described(value: unknown): string {
  if (names.has(value as object)) return `the import ${names.get(value as object)}`;
  if (made.has(value as object)) return 'markup inside other data';
  if (typeof value === 'object') return isPlainObject(value) ? 'an object' : `a ${value?.constructor.name}`;
  return typeof value === 'number' || value === undefined ? String(value) : `a ${typeof value}`;
}

function cssOf(style: object): string {
  return Object.entries(style)
    .filter(([, value]) => (value ?? false) !== false)
    .map(([own, value]) => {
      const name = own.startsWith('--') ? own : own.replace(/[A-Z]/g, '-$&').toLowerCase();
      return `${name}: ${value}${typeof value === 'number' && value !== 0 && !UNITLESS.test(name) ? 'px' : ''}`;
    })
    .join('; ');
}

function parsed(html: unknown): Child[] {
  return childrenOf(htmlToHast(String(html), { fragment: true }));
}
