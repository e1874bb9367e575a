// A block holds neighbouring terms with their short lists, as an array of two strings, each with a space between its entries:
//
//   heads    a digit for the characters that the term shares with the one before, and its rest. Then perhaps a mark, and the
//            form, as a digit and a rest against the term
//   lists    postings, `!` and positions. Postings that have a row of their own are `!` and their length
import { parseStored } from '../../json/parse.ts';
import { characterOf, DIGITS, digitAt, malformed } from './numbers.ts';

/** A word whose stem is its term, one that has another stem, and a word's second entry, under that stem. */
export const MARKS = { ownStem: '!', otherStem: '$', underStem: '%' } as const;
export type Mark = (typeof MARKS)[keyof typeof MARKS];

export interface BlockEntry {
  term: string;
  mark: Mark;
  form: string;
  /** Either is undefined if it has a row of its own. An entry under a stem has no positions. */
  postings: string | undefined;
  positions: string | undefined;
  /** Of the postings. */
  length: number;
}

const HEAD = /^(.[^!$%]*)(?:([!$%])(.*))?$/s;

/** `before` is the term of the entry before, or empty. */
export function headOf({ term, mark, form }: BlockEntry, before: string): string {
  const rest = form === term ? (mark === MARKS.ownStem ? '' : mark) : mark + against(term, form);
  return against(before, term) + rest;
}

export function listOf({ postings, positions, length }: BlockEntry): string {
  return postings === undefined ? `!${length}` : positions ? `${postings}!${positions}` : postings;
}

/** Gives the entries whose terms are wanted. */
export function readBlock(json: Uint8Array, isWanted: (term: string) => boolean): BlockEntry[] {
  const [heads, lists] = stringsIn(json, 2).map((text) => text.split(' '));
  if (heads.length !== lists.length) throw malformed();
  const entries: BlockEntry[] = [];
  for (let i = 0, term = ''; i < heads.length; i++) {
    const [, own = '', mark = MARKS.ownStem, form] = HEAD.exec(heads[i]) ?? [];
    term = joined(term, own);
    if (!isWanted(term)) continue;
    const [list, cut] = [lists[i], lists[i].indexOf('!')];
    const postings = cut === 0 ? undefined : cut < 0 ? list : list.slice(0, cut);
    entries.push({
      term,
      mark: mark as Mark,
      form: form ? joined(term, form) : term,
      postings,
      positions: cut > 0 ? list.slice(cut + 1) : undefined,
      length: postings?.length ?? (Number(list.slice(1)) || 0),
    });
  }
  return entries;
}

/** A row that is one string or, with `count`, an array of that many. */
export function stringsIn(json: Uint8Array | undefined, count?: number): string[] {
  const value = json && parseStored(json, 'a part of the search index');
  const strings = count === undefined ? [value] : value;
  if (
    Array.isArray(strings) &&
    strings.length === (count ?? 1) &&
    strings.every((one) => typeof one === 'string')
  )
    return strings;
  throw malformed();
}

export function against(known: string, text: string): string {
  let shared = 0;
  while (shared < known.length && shared < DIGITS - 1 && known[shared] === text[shared]) shared++;
  // The rest must not start inside a character.
  if (shared > 0 && (text.charCodeAt(shared - 1) & 0xfc00) === 0xd800) shared--;
  return String.fromCharCode(characterOf(shared)) + text.slice(shared);
}

export function joined(known: string, text: string): string {
  return known.slice(0, digitAt(text, 0)) + text.slice(1);
}
