// Answers a query: it finds each word's postings, corrects a word that has none, ranks the records, and fetches their cards.

import { CallLimitError, InputError } from '../../errors.ts';
import { mayBeStale } from '../../format/manifest.ts';
import { type StoredSearch, searchIn } from '../../format/search-settings.ts';
import { type EncodedKey, encodeGivenFolder, encodeKey, rangeUnder } from '../../key.ts';
import { checkInteger, isPlainObject } from '../../options.ts';
import type { Table } from '../../table/table.ts';
import { IndexReader } from './index-reader.ts';
import { SEARCH_FOLDER } from './keys.ts';
import { bestSections, highest, union, within } from './lists.ts';
import type { Postings } from './postings.ts';
import { type QueryWord, type Sought, seek, wordsOf } from './query-words.ts';
import { SECTION_SHARE } from './score.ts';
import { type Scored, Scorer } from './scorer.ts';
import { snippetOf } from './snippet.ts';
import { correctionsOf, MIN_CORRECTED } from './spelling.ts';
import type { SearchAnswer, SearchOptions, SearchResult } from './types.ts';
import { eachWord, formOf, hasDigit } from './words.ts';

const MOST = { results: 100, offset: 10_000, corrections: 4 };

/** Values are given as their JSON text. */
export async function search(
  table: Table,
  query: string,
  options: SearchOptions,
): Promise<SearchAnswer<Uint8Array>> {
  if (typeof query !== 'string') throw new InputError(`a query is a string, not ${typeof query}`);
  checkInteger('limit', options.limit, 0, MOST.results);
  checkInteger('offset', options.offset, 0, MOST.offset);
  try {
    const index = new IndexReader(
      table,
      await storedSearchOf(table),
      encodeGivenFolder(options.folder ?? []),
    );
    return await answer(table, index, query, options);
  } catch (error) {
    throw error instanceof CallLimitError
      ? new CallLimitError('search for fewer words, or ask for fewer results')
      : error;
  }
}

async function storedSearchOf(table: Table): Promise<StoredSearch> {
  const { manifest } = table;
  const search = searchIn(manifest);
  if (search) return search;
  const hasRows = await table.unhidden().cursor(rangeUnder(SEARCH_FOLDER)).seek();
  if (hasRows && manifest)
    throw new InputError(
      "the archive's search index is of a later release of pds-edge; upgrade, or pack it again",
    );
  if (hasRows) throw mayBeStale('its search index');
  throw new InputError(
    'the archive has no search index; pack it with --search and the fields to search, as in --search title,body or --search @page, or set `search` in its config',
  );
}

async function answer(
  table: Table,
  index: IndexReader,
  query: string,
  options: SearchOptions,
): Promise<SearchAnswer<Uint8Array>> {
  const { limit = 10, offset = 0 } = options;
  const { language } = index;
  const { words, isCut } = wordsOf(query, language);
  const scorer = new Scorer(index);
  const [narrow, { sought, scored }] = await Promise.all([
    narrowingFor(table, index, options),
    scoresOf(words, index, scorer),
  ]);
  const unknown = sought.filter(
    (word, i) => scored[i].postings.ids.length === 0 && mayBeMisspelt(word, sought, scored, scorer),
  );
  const corrections = await Promise.all(
    unknown.slice(0, MOST.corrections).map((word) => correct(word, index, scorer)),
  );
  const made = corrections.filter((one) => one !== undefined);
  const all = [...scored, ...made.map(({ scored }) => scored)].filter(
    ({ postings }) => postings.ids.length > 0,
  );

  const { ids, scores } = rank(all.map(({ postings }) => narrow(postings)));
  const chosen = highest(scores, offset + limit).slice(offset);
  const results = await resultsAt(chosen, { ids, scores }, all, index);
  const values = options.values ? await table.getMany(results.map(({ key }) => encodeKey(key))) : undefined;
  return {
    total: ids.length,
    results: values ? results.map((result, i) => ({ ...result, value: values[i] })) : results,
    ...(made.length > 0 && {
      corrected: rewritten(query, new Map(made.map(({ word, scored }) => [word.form, scored.term]))),
    }),
    ...((isCut || index.isPartial) && { isPartial: true }),
  };
}

/** The records that have every word, for `find`. */
export interface Matches {
  /** One for each record. */
  postings: Postings;
  resultsAt(positions: number[]): Promise<SearchResult<never>[]>;
}

/** It is exact: no budget cuts it short, and no spelling is corrected. */
export async function everyMatch(table: Table, query: string, folder: EncodedKey): Promise<Matches> {
  const index = new IndexReader(table, await storedSearchOf(table), folder, true);
  const { words, isCut } = wordsOf(query, index.language, true);
  if (isCut) throw new InputError('search has too many words');
  const { scored } = await scoresOf(words, index, new Scorer(index));
  const isInside = (inner: QueryWord, outer: QueryWord): boolean =>
    inner !== outer && inner.start >= outer.start && inner.end <= outer.end;
  // A name such as `os.path` also counts where all its parts are.
  const recordsOf = (among: QueryWord[]): Postings[] =>
    among
      .filter((word) => !among.some((other) => isInside(word, other)))
      .map((word) => {
        const parts = word.kind === 'gram' ? [] : recordsOf(among.filter((other) => isInside(other, word)));
        const own = bestSections(scored[words.indexOf(word)].postings, true);
        return parts.length > 0 ? union([own, parts.reduce((left, part) => within(left, part))], 'max') : own;
      });
  const postings = recordsOf(words).reduce(
    (left, records) => within(left, records),
    rank(scored.map((one) => one.postings)),
  );
  return { postings, resultsAt: (positions) => resultsAt(positions, postings, scored, index) };
}

async function scoresOf(
  words: QueryWord[],
  index: IndexReader,
  scorer: Scorer,
): Promise<{ sought: Sought[]; scored: Scored[] }> {
  const [sought] = await Promise.all([
    Promise.all(words.map((word) => seek(word, index))),
    index.readChanges(),
  ]);
  return { sought, scored: await scorer.score(sought) };
}

async function resultsAt(
  positions: number[],
  { ids, scores }: Postings,
  words: Scored[],
  index: IndexReader,
): Promise<SearchResult<never>[]> {
  const cards = await index.cardsOf(positions.map((position) => ids[position]));
  return cards.map(([key, title, anchor, heading, text], i) => ({
    key,
    score: Number(scores[positions[i]].toPrecision(5)),
    title,
    anchor,
    heading,
    snippet: snippetOf(text, words, index.language),
  }));
}

/** For each record, the id of its best section, and the record's score. */
function rank(words: Postings[]): Postings {
  const { ids, scores } = bestSections(union(words, 'sum'), false);
  if (words.length === 1) return { ids, scores };
  const anywhere = union(
    words.map((postings) => bestSections(postings, true)),
    'sum',
  ).scores;
  for (let i = 0; i < scores.length; i++)
    scores[i] = SECTION_SHARE * scores[i] + (1 - SECTION_SHARE) * anywhere[i];
  return { ids, scores };
}

/** Gives a function that keeps the postings which the folder and the filters allow. */
async function narrowingFor(
  table: Table,
  index: IndexReader,
  { folder = [], filter = {} }: SearchOptions,
): Promise<(postings: Postings) => Postings> {
  const encoded = encodeGivenFolder(folder);
  const isFiltered = !isPlainObject(filter) || Object.keys(filter).length > 0;
  const steps = await Promise.all([
    encoded === '' ? undefined : index.insideOf(encoded),
    isFiltered
      ? import('../../query/search-filter.ts').then(({ postingsFilter }) => postingsFilter(table, filter))
      : undefined,
  ]);
  return (postings) => steps.reduce((left, step) => step?.(left) ?? left, postings);
}

/** A word that holds others, as `getElementByID` does, is corrected only through those. */
function mayBeMisspelt(word: Sought, sought: Sought[], scored: Scored[], scorer: Scorer): boolean {
  const overlaps = (other: Sought, i: number): boolean =>
    other !== word &&
    (other.start >= word.start && other.end <= word.end
      ? true
      : other.start <= word.start && other.end >= word.end && scored[i].postings.ids.length > 0);
  return (
    word.kind === 'plain' &&
    word.term.length >= MIN_CORRECTED &&
    !hasDigit(word.term) &&
    !scorer.unread.has(word) &&
    !sought.some(overlaps)
  );
}

async function correct(
  word: QueryWord,
  index: IndexReader,
  scorer: Scorer,
): Promise<{ word: QueryWord; scored: Scored } | undefined> {
  // A word's records may all have been removed since the index was built.
  for (const term of await correctionsOf(word.term, index)) {
    const [scored] = await scorer.score([await seek({ ...word, term, form: term, isPrefix: false }, index)]);
    if (scored.postings.ids.length > 0) return { word, scored };
  }
  return undefined;
}

/** The query, with each word that has a correction replaced by that. */
function rewritten(query: string, corrections: Map<string, string>): string {
  let [text, done] = ['', 0];
  eachWord(query, (start, end) => {
    const term = start >= done && corrections.get(formOf(query.slice(start, end)));
    if (term) [text, done] = [text + query.slice(done, start) + term, end];
  });
  return text + query.slice(done);
}
