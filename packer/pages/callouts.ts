// Containers such as `:::note`, and GitHub's alerts, all become the same markup.
import { type Child, element, type Node } from './nodes.ts';

export const TITLE_CLASS = 'callout-title';
/** These get their kind as a title, unless they have one of their own. */
const TITLED = new Set('note tip important info warning caution danger details'.split(' '));
const ALERT = /^\[!([a-z]+)\][+-]?[ \t]*/i;

export function calloutOf(
  name: string,
  { id, class: classes, ...rest }: Record<string, string | null | undefined>,
): { tag: string; titleTag: string; props: Record<string, string> } {
  const kind = name.toLowerCase();
  const data = Object.entries(rest).map(([own, value]) => [
    `data-${own.replace(/[^\w-]/g, '')}`,
    value ?? '',
  ]);
  return {
    tag: kind === 'details' ? 'details' : 'div',
    titleTag: kind === 'details' ? 'summary' : 'p',
    props: {
      class: ['callout', `callout-${kind}`, classes].filter(Boolean).join(' '),
      ...(id && { id }),
      ...Object.fromEntries(data),
    },
  };
}

/** Makes a container of an alert, and gives a container its title. */
export function finishCallout(node: Node): void {
  if (node.tag === 'blockquote') takeAlert(node);
  const kind = /^callout callout-(\S+)/.exec(String(node.props.class ?? ''))?.[1];
  if (!kind || firstNodeIn(node.children)?.props.class === TITLE_CLASS) return;
  const [own, tag] = [node.props['data-title'], node.tag === 'details' ? 'summary' : 'p'];
  if (own) node.children.unshift(element(tag, { class: TITLE_CLASS }, [String(own)]));
  // The writer didn't write this word, so search passes over it.
  else if (TITLED.has(kind))
    node.children.unshift(
      element(tag, { class: TITLE_CLASS, 'data-pds-ignore': true }, [kind[0].toUpperCase() + kind.slice(1)]),
    );
}

function takeAlert(quote: Node): void {
  const paragraph = firstNodeIn(quote.children);
  const first = paragraph?.children[0];
  const [mark, kind] = (paragraph?.tag === 'p' && typeof first === 'string' && ALERT.exec(first)) || [];
  if (!paragraph || !mark) return;
  paragraph.children[0] = (first as string).slice(mark.length);
  // In `[!NOTE]<br>Text`, the first line has ended.
  const title =
    /^<br\b/i.test(Object(paragraph.children[1]).raw ?? '') && first === mark
      ? []
      : takeFirstLine(paragraph.children);
  if (paragraph.children.every((child) => child === ''))
    quote.children.splice(quote.children.indexOf(paragraph), 1);
  const { tag, titleTag, props } = calloutOf(kind, {});
  if (title.length > 0) quote.children.unshift(element(titleTag, { class: TITLE_CLASS }, title));
  Object.assign(quote, { tag, props });
}

/** Removes it from `children`, with its end. */
function takeFirstLine(children: Child[]): Child[] {
  const end = children.findIndex((child) => typeof child === 'string' && child.includes('\n'));
  const line = children.splice(0, end < 0 ? children.length : end);
  if (end >= 0) {
    const [, own, rest] = /^([^\n]*)\n(.*)/s.exec(children[0] as string) as RegExpExecArray;
    line.push(own);
    children[0] = rest;
  }
  return line.filter((child) => (typeof child === 'string' ? child !== '' : child.tag !== 'br'));
}

function firstNodeIn(children: Child[]): Node | undefined {
  return children.find((child) => typeof child !== 'string');
}
