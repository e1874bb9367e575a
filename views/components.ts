// What the four <Content>s share.
import type { PageComponent, PageElement } from '../shared/pages/tree.ts';

/** By the names that pages use. One that is named as a tag, such as `a`, takes the place of that element. */
export type Components = Readonly<Record<string, unknown>>;

/** The app's component for a node, if it has one. It must have one for each that the page uses. */
export function componentFor(node: PageElement | PageComponent, components: Components = {}): unknown {
  const name = 'tag' in node ? node.tag : node.component;
  const own = (holder: unknown, member: string): unknown =>
    Object.hasOwn(Object(holder), member) ? Object(holder)[member] : undefined;
  const found = own(components, name) ?? name.split('.').reduce(own, components);
  if (found || 'tag' in node) return found;
  throw new Error(`the page uses <${name}>, so pass that to <Content> among its components`);
}

export function slotsOf(
  node: PageElement | PageComponent,
): [name: string, PageComponent['children'] & object][] {
  return Object.entries(('slots' in node && node.slots) || {});
}

/** For a script or a style. No attribute has a `>` that isn't escaped. */
export function innerHtmlOf({ tag, html = '' }: PageElement): string {
  return html.slice(html.indexOf('>') + 1, -`</${tag}>`.length);
}

/** With an empty text for an attribute that has no value. */
export function attributesOf({ props = {} }: PageElement): Record<string, string> {
  return Object.fromEntries(
    Object.entries(props).map(([name, value]) => [name, value === true ? '' : value]),
  );
}
