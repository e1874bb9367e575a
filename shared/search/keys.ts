// The keys of a search index, below its reserved folder. docs/format.md is the specification.
//
//   settings                       the search settings, which outlast a save from Python
//   SEGMENT/a                      in the delta: its records that replace only some sections of the main segment's
//   SEGMENT/c/RECORD+SECTION       a card: what a result shows
//   SEGMENT/d/FOLDER               the numbers of the records in a folder
//   SEGMENT/e/END, SEGMENT/s/START the words that end or start with three letters, for typos
//   SEGMENT/f/FIELD+VALUE          the records that have a filter's value
//   SEGMENT/r                      in the delta: the main segment's records that are gone
//   SEGMENT/t/TERM/FORM            postings
import { toUtf8 } from '../bytes.ts';
import { checksum } from '../format/checksum.ts';
import { SEARCH_FOLDER } from '../format/search-note.ts';
import { type EncodedKey, encodeSegment } from '../key.ts';

export const [MAIN, DELTA] = [0, 1];
export const SETTINGS_KEY = `${SEARCH_FOLDER}settings\0`;

/** How the last segment of a term's key starts. */
export const FORM = {
  /** The word as it is written, without accents. A spelling with accents follows this mark. */
  word: "'",
  /** The best postings of all the words that start so: all of them, or only some. */
  allStarting: '*',
  bestStarting: '+',
  /** The word's stem follows this mark, for languages whose stemmer the reader doesn't have. */
  stemIs: '=',
  /** All the words that have this stem. */
  stem: '~',
} as const;

/** A record's key, the title, the section's anchor and heading, and its text. Only a writer needs the checksum. */
export type Card = [
  key: string[],
  title: string,
  anchor: string,
  heading: string,
  text: string,
  checksum?: number,
];

const MAX_PLAIN_NAME = 100;

export function segmentFolder(segment: number): EncodedKey {
  return `${SEARCH_FOLDER}${segment}\0`;
}

export function termsFolder(segment: number): EncodedKey {
  return `${segmentFolder(segment)}t\0`;
}

export function cardKey(segment: number, record: number, section: number): EncodedKey {
  return `${segmentFolder(segment)}c\0${record.toString(36).padStart(6, '0')}${section.toString(36).padStart(3, '0')}\0`;
}

export function folderKey(segment: number, folder: EncodedKey): EncodedKey {
  return `${segmentFolder(segment)}d\0${shortened(folder)}\0`;
}

export function filterKey(segment: number, field: number, value: string): EncodedKey {
  return `${segmentFolder(segment)}f\0${field} ${shortened(value)}\0`;
}

export function spellingKey(segment: number, side: 'start' | 'end', word: string): EncodedKey {
  return `${segmentFolder(segment)}${side[0]}\0${encodeSegment(side === 'start' ? word.slice(0, 3) : word.slice(-3))}\0`;
}

export const AMENDMENTS_KEY = `${segmentFolder(DELTA)}a\0`;
export const REMOVED_KEY = `${segmentFolder(DELTA)}r\0`;

/** A key has a limit, so a long name ends in a hash. */
function shortened(name: string): string {
  if (name.length <= MAX_PLAIN_NAME) return encodeSegment(name);
  const hashes = [1, 2].map((seed) => checksum(toUtf8(name), seed).toString(16).padStart(8, '0'));
  return encodeSegment(name.slice(0, MAX_PLAIN_NAME)) + hashes.join('');
}
