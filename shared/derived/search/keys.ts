// The keys of a search index, below its reserved folder. docs/format.md is the specification.
//
//   LAYER/a                        in the delta: its records that replace only some sections of the main layer's
//   LAYER/c/RECORD+SECTION       a card: what a result shows
//   LAYER/e/END, LAYER/s/START the words that end or start with three letters, for typos
//   LAYER/t/TERM/FORM              postings
//   LAYER/l/LOCALE/…               with locales, e, s and t are here

import { toUtf8 } from '../../bytes.ts';
import { checksum } from '../../format/checksum.ts';
import { reservedFolder } from '../../format/manifest.ts';
import { type EncodedKey, encodeSegment } from '../../key.ts';
import { DELTA } from '../numbering.ts';

export const SEARCH_FOLDER = reservedFolder('search');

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

export function layerFolder(layer: number): EncodedKey {
  return `${SEARCH_FOLDER}${layer}\0`;
}

/** Each locale has words of its own. */
export function wordsFolder(layer: number, locale: string | undefined): EncodedKey {
  return layerFolder(layer) + (locale === undefined ? '' : `l\0${locale}\0`);
}

export function termsFolder(words: EncodedKey): EncodedKey {
  return `${words}t\0`;
}

export function cardKey(layer: number, record: number, section: number): EncodedKey {
  return `${layerFolder(layer)}c\0${record.toString(36).padStart(6, '0')}${section.toString(36).padStart(3, '0')}\0`;
}

export function spellingKey(words: EncodedKey, side: 'start' | 'end', word: string): EncodedKey {
  return `${words}${side[0]}\0${encodeSegment(side === 'start' ? word.slice(0, 3) : word.slice(-3))}\0`;
}

export const AMENDMENTS_KEY = `${layerFolder(DELTA)}a\0`;

/** Version 1 had a numbering of its own: each folder's first number and its end, and the main layer's records that are gone. */
export const VERSION_1 = {
  folderKey: (layer: number, folder: EncodedKey): EncodedKey =>
    `${layerFolder(layer)}d\0${shortened(folder)}\0`,
  goneKey: `${layerFolder(DELTA)}r\0`,
  settingsKey: `${SEARCH_FOLDER}settings\0`,
};

/** A key has a limit, so a long name ends in a hash. */
function shortened(name: string): string {
  if (name.length <= MAX_PLAIN_NAME) return encodeSegment(name);
  const hashes = [1, 2].map((seed) => checksum(toUtf8(name), seed).toString(16).padStart(8, '0'));
  return encodeSegment(name.slice(0, MAX_PLAIN_NAME)) + hashes.join('');
}
