// The keys of a search index, below its reserved folder. docs/format.md is the specification.
//
//   LAYER/a                     in the delta: its records that replace only some sections of the main layer's
//   LAYER/c/RECORD+SECTION      a card: what a result shows
//   LAYER/e/END                 the words that end with three letters, for typos
//   LAYER/p/FORM                a word's positions, unless its block has them
//   LAYER/t/TERM/'FORM          a word's postings, unless its block has them
//   LAYER/t/PREFIX/*            the best postings of the words that start so
//   LAYER/t/TERM/~              a block of the terms that follow this one
//   LAYER/l/LOCALE/…            with locales, e, p and t are here

import { reservedFolder } from '../../format/manifest.ts';
import { type EncodedKey, encodeSegment } from '../../key.ts';
import { DELTA } from '../numbering.ts';

export const SEARCH_FOLDER = reservedFolder('search');

/** How the last segment of a key among the terms starts. */
export const ROW = { postings: "'", prefix: '*', block: '~' } as const;

/** A record's key, the title, the section's anchor and heading, and its text. Only a writer needs the checksum. */
export type Card = [
  key: string[],
  title: string,
  anchor: string,
  heading: string,
  text: string,
  checksum?: number,
];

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

export function termKey(words: EncodedKey, term: string, row: string): EncodedKey {
  return `${termsFolder(words)}${encodeSegment(term)}\0${encodeSegment(row)}\0`;
}

export function postingsKey(words: EncodedKey, form: string, term: string): EncodedKey {
  return termKey(words, term, ROW.postings + (form === term ? '' : form));
}

export function positionsKey(words: EncodedKey, form: string): EncodedKey {
  return `${words}p\0${encodeSegment(form)}\0`;
}

export function endingKey(words: EncodedKey, term: string): EncodedKey {
  return `${words}e\0${encodeSegment(endingOf(term))}\0`;
}

export function endingOf(term: string): string {
  return term.slice(-3);
}

export function cardKey(layer: number, record: number, section: number): EncodedKey {
  return `${layerFolder(layer)}c\0${record.toString(36).padStart(6, '0')}${section.toString(36).padStart(3, '0')}\0`;
}

export const AMENDMENTS_KEY = `${layerFolder(DELTA)}a\0`;
