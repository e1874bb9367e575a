// pds-edge/vue
import { type Component, h, type VNodeChild } from 'vue';
import type { PageElement, PageNode } from '../shared/pages/tree.ts';
import { attributesOf, type Components, componentFor, innerHtmlOf, slotsOf } from './components.ts';

/** Shows a page's `tree`. */
export function Content({
  tree,
  components,
}: {
  tree: readonly PageNode[];
  components?: Components;
}): VNodeChild[] {
  const all = (nodes: readonly PageNode[] = []): VNodeChild[] => nodes.map(show);
  function show(node: PageNode): VNodeChild {
    if (typeof node === 'string') return node;
    const own = componentFor(node, components) as Component | undefined;
    if (own) {
      const slots = [...slotsOf(node), ...(node.children ? [['default', node.children] as const] : [])];
      return h(
        own,
        { ...node.props },
        Object.fromEntries(slots.map(([name, nodes]) => [name, () => all(nodes)])),
      );
    }
    const element = node as PageElement;
    const props = attributesOf(element);
    return element.html
      ? h(element.tag, { ...props, innerHTML: innerHtmlOf(element) })
      : h(element.tag, props, all(node.children));
  }
  return all(tree);
}

Content.props = ['tree', 'components'];
