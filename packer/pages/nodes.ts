// A page's tree while it is being made, and its HTML.
import { escapeHtml, openingTagOf, VOID } from '../../shared/pages/html.ts';
import type { PageComponent, PageElement } from '../../shared/pages/tree.ts';

/** An element, a component, or a piece of HTML that hasn't been parsed. */
export interface Node extends Partial<Pick<PageElement, 'tag'>>, Partial<Pick<PageComponent, 'component'>> {
  props: Record<string, unknown>;
  children: Child[];
  slots?: Record<string, Child[]>;
  raw?: string;
  /** Where it starts in the body, if that is known. */
  line?: number;
}

export type Child = string | Node;

/** A fault in a page's body. */
export class PageFault extends Error {
  readonly line: number | undefined;

  constructor(message: string, line: number | undefined) {
    super(message);
    this.line = line;
  }
}

export const MAX_OPEN_TAGS = 2000;

/** A tag of Hugo, Liquid or Nunjucks, an MDX comment, or the mark for a table of contents. It is shown, but is no prose. */
export const TEMPLATE_TAG =
  /\{\{[^{]{0,500}?\}\}|\{%[^{]{0,500}?%\}|\{\/\*[^{]{0,2000}?\*\/\}|\[\[toc\]\]|\[TOC\]/g;

/** Their text is code, which HTML has no escapes for. */
export const RAW_TEXT = new Set(['script', 'style']);

export function element(tag: string, props: Node['props'], children: Child[]): Node {
  return { tag, props, children };
}

export function rawNode(raw: string): Node {
  return { props: {}, children: [], raw };
}

/** A component gives only what is inside it. This also takes a stored tree. */
export function htmlOf(children: readonly (string | Partial<Node>)[] = []): string {
  let html = '';
  for (const child of children) {
    if (typeof child === 'string') html += escapeHtml(child);
    else if (child.raw !== undefined) html += child.raw;
    else if (child.tag === undefined)
      html += ` ${[...Object.values(child.slots ?? {}), child.children].map(htmlOf).join(' ')} `;
    else html += htmlOfElement(child.tag, child);
  }
  return html;
}

function htmlOfElement(tag: string, { props, children }: Partial<Node>): string {
  const html = openingTagOf(tag, props);
  if (VOID.has(tag)) return html;
  return `${html}${RAW_TEXT.has(tag) ? textOf(children ?? []).replace(/<\/(?=script|style)/gi, '<\\/') : htmlOf(children)}</${tag}>`;
}

export function textOf(children: readonly Child[]): string {
  let text = '';
  for (const child of children)
    text += typeof child === 'string' ? child : child.tag === 'br' ? ' ' : textOf(child.children ?? []);
  return text;
}

/** Parents come before their children. */
export function eachNode(children: readonly Child[], visit: (node: Node) => void): void {
  for (const child of children) {
    if (typeof child === 'string') continue;
    visit(child);
    eachNode(child.children, visit);
    for (const name in child.slots) eachNode(child.slots[name], visit);
  }
}
