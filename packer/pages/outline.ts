// What a list or a table of contents shows of a page, and the ids that a link may name.
import type { Heading } from '../../shared/pages/tree.ts';
import { type Child, eachNode, type Node, RAW_TEXT, TEMPLATE_TAG } from './nodes.ts';

const EXCERPT_LENGTH = 240;

export interface Outline {
  headings: Heading[];
  /** The start of the first paragraph, as plain text. */
  excerpt: string;
  ids: string[];
}

export function outlineOf(children: Child[]): Outline {
  const [headings, ids]: [Heading[], string[]] = [[], []];
  eachNode(children, ({ tag = '', props, children: inner }) => {
    const id = props.id ?? (tag === 'a' ? props.name : undefined);
    if (typeof id !== 'string') return;
    ids.push(id);
    if (/^h[1-6]$/.test(tag) && id !== 'footnote-label')
      headings.push({ depth: Number(tag[1]), text: plainText(inner), id });
  });
  const first = children.find((child) => /[\p{L}\p{N}]/u.test(paragraphOf(child)));
  return { headings, excerpt: shortened(first ? plainText([first]) : ''), ids };
}

/** Without the tags of templates. It is empty for anything but a paragraph. */
function paragraphOf(child: Child): string {
  if (typeof child === 'string' || child.tag !== 'p') return '';
  return plainText(
    child.children.map((one) => (typeof one === 'string' ? one.replace(TEMPLATE_TAG, ' ') : one)),
  );
}

function plainText(children: Child[]): string {
  return proseOf(children).replace(/\s+/g, ' ').trim();
}

/** Without scripts, or the numbers of footnotes. */
function proseOf(children: Child[]): string {
  const isProse = ({ tag = '', props }: Node): boolean =>
    !RAW_TEXT.has(tag) && !('data-footnote-ref' in props);
  return children
    .map((child) =>
      typeof child === 'string'
        ? child
        : child.tag === 'br'
          ? ' '
          : isProse(child)
            ? proseOf(child.children)
            : '',
    )
    .join('');
}

function shortened(text: string): string {
  if (text.length <= EXCERPT_LENGTH) return text;
  const space = text.lastIndexOf(' ', EXCERPT_LENGTH);
  return `${text.slice(0, space > EXCERPT_LENGTH / 2 ? space : EXCERPT_LENGTH).replace(/[\ud800-\udbff]$/, '')}…`;
}
