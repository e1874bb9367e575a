// Answers a query: it finds each word's postings, corrects a word that has none, ranks the records, and fetches their cards.

import { CallLimitError, InputError } from '../../errors.ts';
import { mayBeStale } from '../../format/manifest.ts';
import { type StoredSearch, searchIn } from '../../format/search-settings.ts';
import { encodeGivenFolder, encodeKey, printable, rangeUnder } from '../../key.ts';
import { checkInteger, isPlainObject, nearestAdvice } from '../../options.ts';
import { shellWord } from '../../shell.ts';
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
import type { SearchAnswer, SearchOptions } from './types.ts';
import { eachWord, formOf, hasDigit } from './words.ts';

const MOST = { results: 100, offset: 10_000, corrections: 4, filterValues: 32 };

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
    return await answer(table, new IndexReader(table, await storedSearchOf(table)), query, options);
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
  const { language } = index.stored.settings;
  const { words, isCut } = wordsOf(query, language);
  const [narrow, sought] = await Promise.all([
    narrowingFor(index, options),
    Promise.all(words.map((word) => seek(word, index))),
    index.readChanges(),
  ]);
  const scorer = new Scorer(index);
  const scored = await scorer.score(sought);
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
  const cards = await index.cardsOf(chosen.map((position) => ids[position]));
  const values = options.values ? await table.getMany(cards.map(([key]) => encodeKey(key))) : [];
  const results = cards.map(([key, title, anchor, heading, text], i) => ({
    key,
    score: Number(scores[chosen[i]].toPrecision(5)),
    title,
    anchor,
    heading,
    snippet: snippetOf(text, all, language),
    ...(options.values && { value: values[i] }),
  }));
  return {
    total: ids.length,
    results,
    ...(made.length > 0 && {
      corrected: rewritten(query, new Map(made.map(({ word, scored }) => [word.form, scored.term]))),
    }),
    ...((isCut || index.isPartial) && { isPartial: true }),
  };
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
  index: IndexReader,
  { folder = [], filter = {} }: SearchOptions,
): Promise<(postings: Postings) => Postings> {
  const { filters } = index.stored.settings;
  if (!isPlainObject(filter)) throw new InputError("a filter is a plain object, as in { country: 'BR' }");
  const given = Object.entries(filter).map(([field, value]) => ({
    field,
    values: Array.isArray(value) ? [...value] : [value],
  }));
  for (const { field, values } of given) {
    const advice =
      filters.length > 0 ? nearestAdvice(field, filters) : `pack it with --search-filter ${shellWord(field)}`;
    if (!filters.includes(field))
      throw new InputError(`the archive can't filter by ${printable(field)}; ${advice}`);
    if (values.includes(undefined))
      throw new InputError(
        `the filter ${printable(field)} is undefined; to search without it, leave that member out`,
      );
    if (
      values.length > MOST.filterValues ||
      !values.every((value) => ['string', 'boolean'].includes(typeof value) || Number.isFinite(value))
    )
      throw new InputError(
        `the filter ${printable(field)} takes a string, a number or a boolean, or an array of up to ${MOST.filterValues}`,
      );
  }
  const encoded = encodeGivenFolder(folder);
  const [inFolder, allowed] = await Promise.all([
    encoded === '' ? undefined : index.insideOf(encoded),
    Promise.all(
      given.map(({ field, values }) => index.recordsWith(filters.indexOf(field), values.map(String))),
    ),
  ]);
  return (postings) =>
    allowed.reduce((left, records) => within(left, records), inFolder?.(postings) ?? postings);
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
