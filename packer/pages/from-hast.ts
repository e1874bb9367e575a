// From the parser's tree to ours, which has HTML's own names for attributes.
import { find, html, svg } from 'property-information';
import type { HastNode } from 'satteri';
import { type Child, type Node, rawNode } from './nodes.ts';

/** Comments, and MDX's imports and expressions, are left out. */
export function childrenOf(parent: HastNode, isInSvg = false): Child[] {
  const children: Child[] = [];
  for (const node of 'children' in parent ? parent.children : []) {
    const line = node.position?.start.line;
    if (node.type === 'text') addText(children, node.value);
    else if (node.type === 'raw') children.push({ ...rawNode(node.value), line });
    else if (node.type === 'element') {
      const isSvg = isInSvg || node.tagName === 'svg';
      const props = attributesOf(node.properties, isSvg);
      const meta = node.tagName === 'pre' && metaOf(node);
      if (meta) props['data-meta'] ??= meta;
      children.push({
        tag: node.tagName,
        props,
        children: childrenOf(node.content ?? node, isSvg),
        line,
      });
    } else if (node.type === 'mdxJsxFlowElement' || node.type === 'mdxJsxTextElement') {
      const name = node.name ?? '';
      const props = Object.fromEntries(
        node.attributes.flatMap((one) =>
          'name' in one && /^[\w-]+$/.test(one.name) && typeof (one.value ?? '') === 'string'
            ? [[one.name, one.value ?? true]]
            : [],
        ),
      );
      children.push({
        ...(/^[a-z][^.]*$/.test(name) ? { tag: name } : { component: name }),
        props,
        children: childrenOf(node),
        line,
      });
    }
  }
  return children;
}

/** The words after the language of a block of code. */
export function metaOf(pre: { readonly children: readonly { data?: unknown }[] }): string | undefined {
  return Object(pre.children[0]?.data).meta;
}

export function addText(children: Child[], text: string): void {
  const last = children.length - 1;
  if (last >= 0 && typeof children[last] === 'string') children[last] += text;
  else children.push(text);
}

/** It takes the names of hast, of React and of HTML. */
export function attributesOf(properties: Record<string, unknown>, isSvg: boolean): Node['props'] {
  const props: Node['props'] = {};
  for (const name in properties) {
    const value = properties[name];
    if (value === null || value === undefined) continue;
    const info = find(isSvg ? svg : html, name);
    const isWord = info.booleanish || info.attribute.startsWith('aria-');
    if (value === false && !isWord) continue;
    props[info.attribute] = Array.isArray(value)
      ? value.join(info.commaSeparated ? ', ' : ' ')
      : (value === true && !isWord) || (value === '' && info.boolean) || String(value);
  }
  return props;
}
