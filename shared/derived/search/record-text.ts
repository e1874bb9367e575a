// The text of a record's fields, for the writer to index, and for a result that has no card to show.
import { fromUtf8 } from '../../bytes.ts';
import type { Slot } from '../../json/field-reader.ts';
import { CHAR } from '../../json/scanner.ts';

export const MAX_TITLE_LENGTH = 300;

/** Its strings, and its numbers as they are written, each on a line. */
export function textIn({ count, spans }: Slot, json: Uint8Array): string {
  let text = '';
  for (let i = 0; i < count; i++) {
    const start = spans[2 * i];
    const end = spans[2 * i + 1];
    const isString = json[start] === CHAR.quote;
    if (!isString && json[start] > 0x39) continue;
    const written = shortText(json, start + Number(isString), end - Number(isString));
    const item = tidied(written.includes('\\') ? JSON.parse(`"${written}"`) : written);
    if (item) text = text ? `${text}\n${item}` : item;
  }
  return text;
}

/** A decoder's call costs more than a name's few letters do. */
function shortText(bytes: Uint8Array, start: number, end: number): string {
  let text = '';
  for (let at = start; at < end; at++) {
    if (bytes[at] > 0x7f || end - start > 12) return fromUtf8(bytes.subarray(start, end));
    text += String.fromCharCode(bytes[at]);
  }
  return text;
}

/** Whether a snippet may come from the field at this position. The first is the title. */
export function isShown(text: string, position: number, fields: number): boolean {
  return position > 0 || fields === 1 || text.length > MAX_TITLE_LENGTH;
}

export function shownWith(shown: string, text: string): string {
  return (shown && text ? `${shown} · ` : shown) + text.replaceAll('\n', ', ');
}

export function titleOf(text: string): string {
  const title = shownWith('', text.slice(0, MAX_TITLE_LENGTH));
  return text.length > MAX_TITLE_LENGTH ? `${title.replace(/[\ud800-\udbff]$/, '')}…` : title;
}

export function tidied(text: string): string {
  return text.replace(/[^\S ]\s*| \s+/g, ' ').trim();
}
