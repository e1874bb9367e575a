// Finds where in a stored value a search result's word is.
import { html } from 'hono/html';
import { fromUtf8, toUtf8 } from '../../../shared/bytes.ts';
import type { Query } from '../http/address.ts';
import type { Markup } from './document.ts';
import { partAt, startOfPart } from './long-values.ts';

/** Gives the part that has it, and a note from which the page's script marks it. `after` and `anchor` name its section. */
export function matchIn(bytes: Uint8Array, query: Query): { part: number; note: Markup } | undefined {
  const [word, heading, anchor] = ['match', 'after', 'anchor'].map((name) => query.get(name) ?? '');
  if (word === '') return undefined;
  const text = fromUtf8(bytes);
  // As HTML has it inside JSON, as a file has it, as a tree has it, and as Markdown has it.
  const starts = anchor ? [`id=\\"${anchor}\\"`, `id="${anchor}"`, `"id":"${anchor}"`, `# ${heading}`] : [];
  const section = starts.map((start) => text.indexOf(start)).find((at) => at >= 0);
  const at = [text.indexOf(word, section), text.indexOf(word)].find((one) => one >= 0);
  if (at === undefined) return undefined;
  const offset = toUtf8(text.slice(0, at)).length;
  const part = partAt(bytes, offset);
  const before = fromUtf8(bytes.subarray(startOfPart(bytes, part), offset)).split(word).length - 1;
  return { part, note: html`<p hidden data-match="${word}" data-before="${before}"></p>` };
}
