// pds-edge/astro. It is written as Astro's compiler would write it, since a template can't name slots that come from data.
import { createComponent, render, renderComponent, unescapeHTML } from 'astro/runtime/server/index.js';
import { openingTagOf, VOID } from '../shared/pages/html.ts';
import type { PageElement, PageNode } from '../shared/pages/tree.ts';
import { type Components, componentFor, slotsOf } from './components.ts';

interface Props {
  tree: readonly PageNode[];
  components?: Components;
}

/** Shows a page's `tree`. */
export const Content = createComponent((result: unknown, { tree, components }: Props) => {
  const all = (nodes: readonly PageNode[] = []): unknown => render`${nodes.map(show)}`;
  function show(node: PageNode): unknown {
    if (typeof node === 'string') return node;
    const own = componentFor(node, components);
    if (own) {
      const slots = [...slotsOf(node), ...(node.children ? [['default', node.children] as const] : [])];
      const name = 'tag' in node ? node.tag : node.component;
      return renderComponent(
        result,
        name,
        own,
        { ...node.props },
        Object.fromEntries(slots.map(([slot, nodes]) => [slot, () => all(nodes)])),
      );
    }
    const { tag, props, html, children } = node as PageElement;
    if (html || VOID.has(tag)) return unescapeHTML(html ?? openingTagOf(tag, props));
    return [unescapeHTML(openingTagOf(tag, props)), ...(children ?? []).map(show), unescapeHTML(`</${tag}>`)];
  }
  return all(tree);
}) as (props: Props) => unknown;
