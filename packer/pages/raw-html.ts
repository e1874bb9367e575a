// The HTML that a writer has put in Markdown. A browser would swallow a tag that it doesn't know, and all that follows some.

import { Parser } from 'htmlparser2';
import { htmlToHast } from 'satteri';
import { withCommas } from '../../shared/amounts.ts';
import { escapeAttribute, escapeHtml, VOID } from '../../shared/pages/html.ts';
import { addText, childrenOf } from './from-hast.ts';
import { type Child, eachNode, htmlOf, MAX_OPEN_TAGS, type Node, PageFault } from './nodes.ts';

const COMPONENT_TAG = 'pds-component';
/** A comment, a whole script or style, or a tag. */
const TOKEN =
  /<!--(?:[\s\S]*?-->)?|<(script|style)\b(?:[^<]|<(?!\/?\1\b))*<\/\1>|<(\/?)([a-z][\w.:-]*)((?:\s(?:"[^"]*"|'[^']*'|[^<>"'])*?)?)(\/?)>/gi;
/** A browser shows nothing of the page that follows these, until they are closed. */
const SWALLOWING = new Set(
  'iframe textarea script style title xmp noembed noframes noscript plaintext template select object video audio canvas dialog svg'.split(
    ' ',
  ),
);
const END_IS_OPTIONAL = new Set(
  'p li dt dd tr td th thead tbody tfoot option colgroup caption rt rp'.split(' '),
);

/**
 * Rewrites the pieces of HTML, and gives whether any is left. A tag such as `<Badge />` is marked as a component. One that
 * is never closed, as in `List<String>`, is one that the text talks about, unless it has values and can do no harm.
 */
export function mendRawHtml(children: Child[]): boolean {
  const pieces: Node[] = [];
  eachNode(children, (node) => node.raw !== undefined && pieces.push(node));
  const closed = new Set(
    pieces.flatMap(({ raw = '' }) =>
      [...raw.matchAll(TOKEN)].flatMap(([, , isEnd, name]) => (isEnd ? name.toLowerCase() : [])),
    ),
  );
  let open = 0;
  for (const piece of pieces) {
    const { raw = '', line = 0 } = piece;
    piece.raw = raw.replace(
      TOKEN,
      (token, _, end: string, name: string | undefined, attributes: string, slash: string, at: number) => {
        if (name === undefined)
          return token === '<!--' ? escapeHtml(token) : token.startsWith('<!--') ? '' : token;
        const [tag, isComponent] = [name.toLowerCase(), /^[A-Z].*[a-z]/.test(name)];
        if (VOID.has(tag) && !isComponent) return token;
        if (
          !end &&
          !slash &&
          !closed.has(tag) &&
          (isComponent || SWALLOWING.has(tag) || !(attributes.includes('=') || END_IS_OPTIONAL.has(tag)))
        )
          return escapeHtml(token);
        open = Math.max(open + (end ? -1 : slash || END_IS_OPTIONAL.has(tag) ? 0 : 1), 0);
        if (open > MAX_OPEN_TAGS)
          throw new PageFault(`over ${withCommas(MAX_OPEN_TAGS)} tags are open here; close them`, line);
        if (!isComponent) return slash ? `<${name}${attributes}></${name}>` : token;
        if (end) return `</${COMPONENT_TAG}>`;
        const note = JSON.stringify({
          component: name,
          props: propsIn(token),
          line: line + raw.slice(0, at).split('\n').length - 1,
        });
        return `<${COMPONENT_TAG} title="${escapeAttribute(note)}">${slash && `</${COMPONENT_TAG}>`}`;
      },
    );
  }
  return pieces.some(({ raw }) => raw?.trim());
}

/** A tag may open in one block and close in a later one, so all between those is read as HTML. There, only components keep their lines. */
export function withRawHtmlParsed(children: Child[]): Child[] {
  const [all, open] = [[] as Child[], new Map<string, number>()];
  let blocks: Child[] = [];
  const end = (): void => {
    for (const child of blocks.length > 0 ? readAsHtml(blocks) : []) add(child);
    blocks = [];
  };
  const add = (child: Child): unknown => (typeof child === 'string' ? addText(all, child) : all.push(child));
  for (const child of children) {
    let hasRaw = false;
    eachNode([child], ({ raw }) => {
      hasRaw ||= raw !== undefined;
      for (const [, , isEnd, name] of raw?.matchAll(TOKEN) ?? []) {
        const tag = name?.toLowerCase();
        if (!tag || VOID.has(tag)) continue;
        const count = (open.get(tag) ?? 0) + (isEnd ? -1 : 1);
        if (count > 0) open.set(tag, count);
        else open.delete(tag);
      }
    });
    if (hasRaw || blocks.length > 0) blocks.push(child);
    else add(child);
    if (open.size === 0) end();
  }
  end();
  return all;
}

function readAsHtml(children: Child[]): Child[] {
  const parsed = childrenOf(htmlToHast(htmlOf(children), { fragment: true }));
  eachNode(parsed, (node) => {
    const note = node.tag === COMPONENT_TAG && node.props.title;
    Object.assign(node, { line: undefined }, note && { tag: undefined, ...JSON.parse(String(note)) });
  });
  return parsed;
}

/** With their names as they are written. */
function propsIn(tag: string): Record<string, string | true> {
  const props: [string, string | true][] = [];
  new Parser(
    { onattribute: (name, value, quote) => props.push([name, quote === undefined || value]) },
    { lowerCaseAttributeNames: false },
  ).end(tag);
  return Object.fromEntries(props);
}
