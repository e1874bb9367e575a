// The last pass over a page: its links and images get their URLs, and the tree gets the form in which it is stored.
import type { PageNode } from '../../shared/pages/tree.ts';
import { type Child, htmlOf, type Node, PageFault, RAW_TEXT } from './nodes.ts';

/** Gives what a reference in a page becomes. Only a file has a size. */
export type Resolver = (
  kind: 'link' | 'file',
  reference: string,
  line: number | undefined,
) => { src: string; width?: number; height?: number };

const FILE_ATTRIBUTES = ['src', 'poster'];
/** React refuses spaces between the parts of these. */
const WITHOUT_TEXT = new Set(['table', 'thead', 'tbody', 'tfoot', 'tr', 'colgroup']);

/** The given tree stays as it is. */
export function finished(children: Child[], resolve: Resolver, takesComponents: boolean): PageNode[] {
  const finish = (list: Child[], parent?: string): PageNode[] =>
    list.flatMap((child): PageNode | PageNode[] => {
      if (typeof child === 'string')
        return child === '' || (WITHOUT_TEXT.has(parent as string) && !child.trim()) ? [] : child;
      const { tag, component, raw, slots, line } = child;
      if (raw !== undefined) return takesComponents || !raw ? [] : ({ raw } as unknown as PageNode);
      if (!tag && !component) return finish(child.children);
      if (component && !takesComponents)
        throw new PageFault(
          `<${component}> is a component, which HTML can't hold; set markdown.components, and show the page with <Content>`,
          line,
        );
      const [props, inner] = [withUrls(child, resolve), finish(child.children, tag)];
      return {
        ...(tag ? { tag } : { component }),
        ...(Object.keys(props).length > 0 && { props }),
        ...(inner.length > 0 && { children: inner }),
        ...(slots && {
          slots: Object.fromEntries(Object.entries(slots).map(([name, own]) => [name, finish(own)])),
        }),
        ...(takesComponents && RAW_TEXT.has(tag as string) && { html: htmlOf([{ ...child, props }]) }),
      } as PageNode;
    });
  return finish(children);
}

function withUrls({ tag, props: given, line }: Node, resolve: Resolver): Node['props'] {
  const props = { ...given };
  // Only a component knows what its props mean, so there a path must plainly be one.
  const isReference = (value: unknown): value is string =>
    typeof value === 'string' && (tag !== undefined || /^\.\.?\//.test(value));
  if (isReference(props.href))
    props.href = resolve(tag === 'link' || tag === 'image' ? 'file' : 'link', props.href, line).src;
  for (const name of FILE_ATTRIBUTES) {
    const reference = props[name];
    if (!isReference(reference)) continue;
    const { src, width, height } = resolve('file', reference, line);
    props[name] = src;
    if (tag === 'img' && width && !props.width && !props.height)
      Object.assign(props, { width: String(width), height: String(height) });
  }
  if (tag && typeof props.srcset === 'string' && !props.srcset.includes('data:'))
    props.srcset = props.srcset.replace(
      /(?<=^\s*|,\s+|[wx],)[^\s,]\S*?(?=,?(\s|$))/g,
      (reference) => resolve('file', reference, line).src,
    );
  return props;
}
