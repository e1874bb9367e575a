// pds-edge/react
import { find, hastToReact, html, svg } from 'property-information';
import { createElement, type ElementType, Fragment, type ReactElement, type ReactNode } from 'react';
import styleToJs from 'style-to-js';
import type { PageElement, PageNode } from '../shared/pages/tree.ts';
import { type Components, componentFor, innerHtmlOf, slotsOf } from './components.ts';

/** Shows a page's `tree`. A component gets each slot as a prop. */
export function Content({
  tree,
  components,
}: {
  tree: readonly PageNode[];
  components?: Components;
}): ReactElement {
  const show = (node: PageNode, isInSvg = false): ReactNode => {
    if (typeof node === 'string') return node;
    const own = componentFor(node, components) as ElementType | undefined;
    const isSvg = isInSvg || ('tag' in node && node.tag === 'svg');
    const holdsSvg = isSvg && !('tag' in node && node.tag === 'foreignObject');
    const all = (nodes: PageNode[] = []): ReactNode[] => nodes.map((child) => show(child, holdsSvg));
    if (!('tag' in node)) {
      const slots = slotsOf(node).map(([name, nodes]) => [
        name,
        createElement(Fragment, null, ...all(nodes)),
      ]);
      return createElement(
        own as ElementType,
        { ...node.props, ...Object.fromEntries(slots) },
        ...all(node.children),
      );
    }
    const props = propsOf(node, isSvg);
    if (node.html && !own)
      return createElement(node.tag, { ...props, dangerouslySetInnerHTML: { __html: innerHtmlOf(node) } });
    if (!own && (node.tag === 'input' || node.tag === 'textarea')) return fieldOf(node, props);
    return createElement(own ?? node.tag, props, ...all(node.children));
  };
  return createElement(Fragment, null, ...tree.map((node) => show(node)));
}

function propsOf({ tag, props = {} }: PageElement, isSvg: boolean): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(props).map(([name, value]) => {
      if (name === 'style') return [name, styleOf(String(value))];
      // React gives a custom element its attributes as they are named.
      if (tag.includes('-') && name !== 'class') return [name, value];
      const { space, property, boolean, overloadedBoolean } = find(isSvg ? svg : html, name);
      return [
        space ? (hastToReact[property] ?? property) : name,
        value === true && !boolean && !overloadedBoolean ? '' : value,
      ];
    }),
  );
}

/** React lets nobody change a field that has a `value` or is `checked`. */
function fieldOf(
  { tag, children }: PageElement,
  { value, checked, ...rest }: Record<string, unknown>,
): ReactElement {
  return createElement(tag, {
    ...rest,
    defaultValue: tag === 'textarea' ? children?.join('') : value,
    defaultChecked: checked,
  });
}

/** A declaration that can't be read is passed over, as it is in a browser. */
function styleOf(css: string): object {
  try {
    return (styleToJs as unknown as (css: string, options: object) => object)(css, { reactCompat: true });
  } catch {
    return css.includes(';') ? Object.assign({}, ...css.split(';').map(styleOf)) : {};
  }
}
