// Answers a query: it finds each word's postings, narrows them, corrects a word that has none, and ranks the records.

import { CallLimitError, InputError } from '../../errors.ts';
import { mayBeStale } from '../../format/manifest.ts';
import { SEARCH_VERSION, type StoredSearch, searchIn } from '../../format/search-settings.ts';
import { type EncodedKey, encodeGivenFolder, encodeKey, rangeUnder } from '../../key.ts';
import { checkChoice, checkInteger, isPlainObject } from '../../options.ts';
import { queryCode } from '../../reader/query-code.ts';
import type { Table } from '../../table/table.ts';
import { IndexReader } from './index-reader.ts';
import { SEARCH_FOLDER } from './keys.ts';
import { between, highest, union } from './lists.ts';
import type { Postings } from './postings.ts';
import { parseQuery, type Query, type QueryWord } from './query.ts';
import { type Narrow, placedWords, rank } from './ranking.ts';
import { resultsAt } from './results.ts';
import { type Scored, Scorer } from './scorer.ts';
import { correctionsOf, MIN_CORRECTED } from './spelling.ts';
import type { SearchAnswer, SearchOptions, SearchResult } from './types.ts';
import { eachWord, formOf, hasDigit } from './words.ts';

const MOST = { results: 100, offset: 10_000, corrections: 4 };
/** How many corrections of a word are tried at a time. The likeliest mostly has records, and a filter may have left it none. */
const TRIES = [1, 8];

/** The records that match, one posting for each. */
export interface Matches {
  postings: Postings;
  resultsAt(positions: number[]): Promise<SearchResult<never>[]>;
  corrected?: string;
  isPartial?: boolean;
}

interface Demands {
  wantsAll: boolean;
  /** Whether no budget may cut work short. */
  isExact: boolean;
  corrects: boolean;
  narrowing?: Promise<Narrow>;
}

/** Values are given as their JSON text. */
export async function search(
  table: Table,
  query: string,
  options: SearchOptions,
): Promise<SearchAnswer<Uint8Array>> {
  if (typeof query !== 'string') throw new InputError(`a query is a string, not ${typeof query}`);
  checkInteger('limit', options.limit, 0, MOST.results);
  checkInteger('offset', options.offset, 0, MOST.offset);
  checkChoice('match', options.match, ['any', 'all']);
  try {
    return await answer(table, query, options);
  } catch (error) {
    throw error instanceof CallLimitError
      ? new CallLimitError('search for fewer words, or ask for fewer results')
      : error;
  }
}

/** For `find`: the records that have every word. It is exact, and no spelling is corrected. */
export async function everyMatch(table: Table, text: string, folder: EncodedKey): Promise<Matches> {
  const index = new IndexReader(table, await storedSearchOf(table), folder);
  return matchesOf(queryFor(text, index, true), index, { wantsAll: true, isExact: true, corrects: false });
}

async function storedSearchOf(table: Table): Promise<StoredSearch> {
  const { manifest } = table;
  const search = searchIn(manifest);
  if (search?.version === SEARCH_VERSION) return search;
  if (search)
    throw new InputError(
      "the archive's search index is of an earlier release; to build it again, run `pds compact` on the archive",
    );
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

function queryFor(text: string, { language }: IndexReader, wantsAll: boolean): Query {
  const query = parseQuery(text, language, wantsAll);
  if (wantsAll && query.isCut)
    throw new InputError(
      'the search has too many words for all of them to be matched; the most is 64, or about as many characters of a script without spaces',
    );
  return query;
}

async function answer(table: Table, text: string, options: SearchOptions): Promise<SearchAnswer<Uint8Array>> {
  const { limit = 10, offset = 0, folder = [], filter = {}, match } = options;
  const [encoded, wantsAll] = [encodeGivenFolder(folder), match === 'all'];
  const index = new IndexReader(table, await storedSearchOf(table), encoded);
  const query = queryFor(text, index, wantsAll);
  const narrowing = narrowingFor(index, encoded, filter);
  const isExact =
    wantsAll ||
    narrowing !== undefined ||
    query.units.some((unit) => 'kind' in unit && unit.kind === 'phrase');
  const demands = { wantsAll, isExact, corrects: true, narrowing };
  let matches = await matchesOf(query, index, demands);
  // The best postings don't reach this far.
  if (matches.isPartial && matches.postings.ids.length < Math.max(offset + limit, 1))
    matches = await matchesOf(query, index, { ...demands, isExact: true });

  const { postings, corrected, isPartial } = matches;
  const results = await matches.resultsAt(highest(postings.scores, offset + limit).slice(offset));
  const values = options.values ? await table.getMany(results.map(({ key }) => encodeKey(key))) : undefined;
  return {
    total: postings.ids.length,
    results: values ? results.map((result, i) => ({ ...result, value: values[i] })) : results,
    ...(corrected !== undefined && { corrected }),
    ...((query.isCut || isPartial) && { isPartial: true }),
  };
}

async function matchesOf(query: Query, index: IndexReader, demands: Demands): Promise<Matches> {
  const { wantsAll, isExact, corrects, narrowing } = demands;
  const scorer = new Scorer(index, isExact);
  const [found, narrow = (postings: Postings) => postings] = await Promise.all([
    scorer.score(query.words, placedWords(query, wantsAll)),
    narrowing,
    index.numbering.prepareRanks(),
  ]);
  const narrowed = (one: Scored): Scored => ({ ...one, postings: narrow(one.postings) });
  const scored = new Map(found.map((one) => [one.word, narrowed(one)]));

  const isUnknown = (word: QueryWord | undefined): boolean =>
    !word ||
    (scored.get(word)?.postings.ids.length === 0 && !scored.get(word)?.isUnread && isUnknown(word.outer));
  const unknown = query.words.filter(
    (word) =>
      corrects &&
      word.mayBeMisspelt &&
      word.term.length >= MIN_CORRECTED &&
      !hasDigit(word.term) &&
      isUnknown(word),
  );
  const correct = async (word: QueryWord): Promise<Scored | undefined> => {
    const terms = await correctionsOf(word.term, index);
    for (const count of TRIES) {
      const tried = await scorer.score(
        terms.splice(0, count).map((term) => ({ ...word, term, form: term, isPrefix: false })),
      );
      const first = tried.map(narrowed).find(({ postings }) => postings.ids.length > 0);
      if (first) return first;
    }
    return undefined;
  };
  const corrections = new Map<string, string>();
  for (const [i, one] of (await Promise.all(unknown.slice(0, MOST.corrections).map(correct))).entries()) {
    if (!one) continue;
    scored.set(unknown[i], one);
    corrections.set(unknown[i].form, one.word.term);
  }

  const corrected = corrections.size > 0 ? rewritten(query.text, corrections) : undefined;
  const { codes } = corrected === undefined ? query : parseQuery(corrected, index.language, wantsAll);
  const postings = rank({ query: { ...query, codes }, index, scored, narrow, wantsAll });
  return {
    postings,
    resultsAt: (positions) => resultsAt(positions, postings, [...scored.values()], index),
    corrected,
    isPartial: scorer.isPartial,
  };
}

/** Gives a function that keeps the postings which the folder and the filter allow, unless those allow all. */
function narrowingFor(index: IndexReader, folder: EncodedKey, filter: unknown): Promise<Narrow> | undefined {
  const steps: Promise<Narrow>[] = [];
  // A locale's words are those of its folder alone.
  if (folder !== '' && folder !== (index.locale && encodeKey([index.locale])))
    steps.push(
      index.numbering.runsIn(rangeUnder(folder)).then(
        (runs) => (postings) =>
          union(
            runs.map(([first, end]) => between(postings, first, end)),
            'max',
          ),
      ),
    );
  if (!isPlainObject(filter) || Object.keys(filter as object).length > 0)
    steps.push(queryCode('filter')().then(({ postingsFilter }) => postingsFilter(index.table, filter)));
  return steps.length === 0
    ? undefined
    : Promise.all(steps).then((all) => (postings) => all.reduce((left, step) => step(left), postings));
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
