// Gives a link or an image its URL.
import type { Node } from './nodes.ts';

/** Gives what a reference in a page becomes. Only a file has a size. */
export type Resolver = (
  kind: 'link' | 'file',
  reference: string,
  line: number | undefined,
) => { src: string; width?: number; height?: number };

const FILE_ATTRIBUTES = ['src', 'poster'];
const URL_ATTRIBUTES = new Set(['href', 'srcset', 'data', ...FILE_ATTRIBUTES]);
const CSS_URL = /(?<=\burl\(\s*)(["']?)([^"'()#\s][^"'()]*?)\1(?=\s*\))/g;

export function mayHaveUrl(name: string, value: string): boolean {
  return URL_ATTRIBUTES.has(name) || (name === 'style' && value.includes('url('));
}

export function withUrls(
  { tag, props: given, line }: Pick<Node, 'tag' | 'props' | 'line'>,
  resolve: Resolver,
): Node['props'] {
  const props = { ...given };
  // Only a component knows what its props mean, so there a path must plainly be one.
  const isReference = (value: unknown): value is string =>
    typeof value === 'string' && (tag !== undefined || /^\.\.?\//.test(value));
  if (isReference(props.href))
    props.href = resolve(tag === 'link' || tag === 'image' ? 'file' : 'link', props.href, line).src;
  for (const name of tag === 'object' ? ['data'] : FILE_ATTRIBUTES) {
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
  if (tag && typeof props.style === 'string')
    props.style = props.style.replace(
      CSS_URL,
      (_, mark, reference) => mark + resolve('file', reference, line).src + mark,
    );
  return props;
}
