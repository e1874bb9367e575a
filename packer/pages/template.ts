// A template is a rendered page as JSON, with gaps for the attributes of its links and images. It depends on no other file, so
// any thread can make it, and a later build can use it again.
import { messageOf } from '../../shared/errors.ts';
import { CHAR } from '../../shared/json/scanner.ts';
import { openingTagOf } from '../../shared/pages/html.ts';
import type { PageNode } from '../../shared/pages/tree.ts';
import { MARK, stringifyExactly } from '../rows/stringify.ts';
import { type Child, htmlOf, type Node, PageFault, RAW_TEXT } from './nodes.ts';
import type { Outline } from './outline.ts';
import { mayHaveUrl, type Resolver, withUrls } from './urls.ts';

/** React refuses spaces between the parts of these. */
const WITHOUT_TEXT = new Set(['table', 'thead', 'tbody', 'tfoot', 'tr', 'colgroup']);
/** An element takes two levels of JSON, and Python's parser stops near a thousand. */
const MAX_DEPTH = 490;
/** What stands for a node's attributes is `{"MARK":"1"}` in a tree, and ` MARK=\"1\"` in HTML. */
const AFTER_MARK = /^...(\d+)../;

type OpenNode = Pick<Node, 'tag' | 'props' | 'line'>;

export interface Template {
  /** An object with `html` or `tree`, `headings` and `excerpt`. */
  json: Uint8Array;
  /** The nodes whose attributes are still to be written. */
  open: OpenNode[];
  /** Where the gaps lie in `json`. Each has three numbers: its start, its end and its node. */
  gaps: number[];
  /** Those that a link may name. */
  ids: string[];
}

export function templateOf(children: Child[], { ids, ...outline }: Outline, isTree: boolean): Template {
  const [open, gaps]: [OpenNode[], Template['gaps']] = [[], []];
  const tree = storedTree(children, open, isTree);
  const members = isTree ? { tree, ...outline } : { html: htmlOf(tree as Child[]), ...outline };
  const json = Buffer.from(JSON.stringify(members));
  for (let at = json.indexOf(MARK); at >= 0; at = json.indexOf(MARK, at + MARK.length)) {
    const end = at + MARK.length;
    const [rest, node] = AFTER_MARK.exec(json.toString('latin1', end, end + 16)) as RegExpExecArray;
    gaps.push(at - (json[at - 1] === CHAR.quote ? 2 : 1), end + rest.length, Number(node));
  }
  return { json, open, gaps, ids };
}

/** The page's JSON. */
export function filled({ json, open, gaps }: Template, resolve: Resolver): Buffer {
  const all = open.map((node) => withUrls(node, resolve));
  const parts: Uint8Array[] = [];
  let from = 0;
  for (let i = 0; i < gaps.length; i += 3) {
    const node = gaps[i + 2];
    const own =
      json[gaps[i]] === CHAR.openBrace
        ? jsonOf(all[node], open[node].line)
        : Buffer.from(JSON.stringify(openingTagOf('', all[node])).slice(2, -2));
    parts.push(json.subarray(from, gaps[i]), own);
    from = gaps[i + 1];
  }
  return Buffer.concat([...parts, json.subarray(from)]);
}

function jsonOf(props: Node['props'], line: number | undefined): Buffer {
  try {
    return stringifyExactly(props, () => 'a prop', {});
  } catch (error) {
    throw new PageFault(messageOf(error), line);
  }
}

/** The given tree stays as it is. */
function storedTree(children: Child[], open: OpenNode[], isTree: boolean): PageNode[] {
  const listOf = (list: Child[], depth: number, parent = '', into: unknown[] = []): unknown[] => {
    for (const child of list) {
      if (typeof child === 'string') {
        if (child !== '' && (!WITHOUT_TEXT.has(parent) || child.trim())) into.push(child);
      } else if (child.raw !== undefined) {
        if (!isTree && child.raw) into.push({ raw: child.raw });
      } else if (child.tag || child.component) into.push(nodeOf(child, depth + 1));
      else listOf(child.children, depth, '', into);
    }
    return into;
  };

  const nodeOf = (node: Node, depth: number): object => {
    const { tag, component, slots, line } = node;
    if (component && !isTree)
      throw new PageFault(
        `<${component}> is a component, which HTML can't hold; set markdown.components, and show the page with <Content>`,
        line,
      );
    if (isTree && depth > MAX_DEPTH) throw new PageFault('the page is nested too deeply', line);
    let props: Node['props'] | undefined;
    for (const name in node.props) {
      const value = node.props[name];
      props = node.props;
      if (value === true || (typeof value === 'string' && !mayHaveUrl(name, value))) continue;
      props = { [MARK]: String(open.push({ tag, props, line }) - 1) };
      break;
    }
    const inner = listOf(node.children, depth, tag);
    // JSON leaves out what is undefined.
    return {
      tag,
      component: tag ? undefined : component,
      props,
      children: inner.length > 0 ? inner : undefined,
      slots:
        slots && Object.fromEntries(Object.entries(slots).map(([name, own]) => [name, listOf(own, depth)])),
      html: isTree && RAW_TEXT.has(tag as string) ? htmlOf([{ ...node, props }]) : undefined,
    };
  };
  return listOf(children, 0) as PageNode[];
}
