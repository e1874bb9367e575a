// Decides which records match a query, and in which order.
import { PAGE_FIELD } from '../../format/search-settings.ts';
import type { IndexReader } from './index-reader.ts';
import { bestSections, common, filled, union, within } from './lists.ts';
import { sectionsWith } from './phrases.ts';
import { NO_POSTINGS, type Postings } from './postings.ts';
import type { Query, QueryWord, Sequence, Unit, WordUnit } from './query.ts';
import { SECTION_SHARE } from './score.ts';
import { literalEntriesOf, type Scored } from './scorer.ts';

export type Narrow = (postings: Postings) => Postings;

export interface Ranking {
  query: Query;
  index: IndexReader;
  /** The postings of each have been narrowed. */
  scored: Map<QueryWord, Scored>;
  narrow: Narrow;
  wantsAll: boolean;
}

/** For the sequences that have been sought: the sections that have each. */
type Found = Map<Unit, Postings>;

/** The sections that have any of the words, and their records, each with its score before any lift. */
interface Candidates {
  sections: Postings;
  records: Postings;
}

/** The words whose positions `rank` needs. */
export function placedWords(query: Query, wantsAll: boolean): Set<QueryWord> {
  return new Set(
    soughtSequences(query, wantsAll).flatMap(({ steps }) =>
      steps.length > 1 ? steps.map(({ word }) => word) : [],
    ),
  );
}

/** In a sentence where any word is enough, the grams of a run count as words do. */
function soughtSequences({ units, isFew }: Query, wantsAll: boolean): Sequence[] {
  return units.filter(isSequence).filter(({ kind }) => isFew || wantsAll || kind === 'phrase');
}

/** For each matching record: the id of its best section, and its score. */
export function rank(ranking: Ranking): Postings {
  const { query, scored, wantsAll } = ranking;
  const words = [...scored.values()].map(({ postings }) => postings).filter(({ ids }) => ids.length > 0);
  if (words.length === 0) return NO_POSTINGS;
  const sequences = soughtSequences(query, wantsAll);
  const found: Found = new Map(sequences.map((unit) => [unit, sectionsOf(unit, ranking)]));
  const withAll = wantsAll || query.isFew ? recordsWithAll(ranking, found) : NO_POSTINGS;
  const ranked = lifted(
    candidatesOf(words),
    [union([...found.values()], 'max'), ...headingSteps(ranking)],
    wantsAll ? NO_POSTINGS : withAll,
  );
  if (wantsAll) return within(ranked, withAll);
  return found.size === 0 ? ranked : within(ranked, recordsWithAny(ranking, found));
}

function candidatesOf(words: Postings[]): Candidates {
  const sections = union(words, 'sum');
  const records = bestSections(sections, true);
  if (words.length === 1) return { sections, records };
  const { scores } = records;
  const anywhere = union(
    words.map((postings) => bestSections(postings, true)),
    'sum',
  ).scores;
  for (let i = 0; i < scores.length; i++)
    scores[i] = SECTION_SHARE * scores[i] + (1 - SECTION_SHARE) * anywhere[i];
  return { sections, records };
}

/** A section goes a step up for each of `sectionSteps` that has it, and takes its record along. Those of `recordStep` go one more. */
function lifted({ sections, records }: Candidates, sectionSteps: Postings[], recordStep: Postings): Postings {
  // Each step up is worth more than any score, so that the scores still tell the order.
  const step = records.scores.reduce((most, score) => Math.max(most, score), 0);
  const lifts = within(
    union(
      sectionSteps.map((one) => filled(one, step)),
      'sum',
    ),
    records,
  );
  return {
    // A lift may choose another section.
    ids: bestSections(union([sections, lifts], 'sum'), false).ids,
    scores: union([records, filled(recordStep, step), bestSections(lifts, true)], 'sum').scores,
  };
}

function recordsWithAll({ query, scored }: Ranking, found: Found): Postings {
  const recordsOfWord = (word: QueryWord): Postings =>
    bestSections((scored.get(word) as Scored).postings, true);
  return query.units
    .map((unit) => bestSections(found.get(unit) ?? having(unit as WordUnit, recordsOfWord), true))
    .reduce(common);
}

function recordsWithAny({ query, scored }: Ranking, found: Found): Postings {
  const lists = query.units.flatMap((unit) => enough(unit, found.get(unit), scored));
  return bestSections(union(lists, 'max'), true);
}

/** What a record needs of a unit, where any is enough. A run that no record has may be several words, or have another ending. */
function enough(unit: Unit, found: Postings | undefined, scored: Ranking['scored']): Postings[] {
  if (found && (found.ids.length > 0 || (unit as Sequence).kind !== 'run')) return [found];
  return wordsIn(unit).map((word) => (scored.get(word) as Scored).postings);
}

function sectionsOf(unit: Sequence, { index, scored, narrow }: Ranking): Postings {
  const steps = unit.steps.map(({ word, position }) => ({
    entries: literalEntriesOf(scored.get(word) as Scored),
    position,
  }));
  return narrow(sectionsWith(steps, index));
}

/** The sections whose title or heading is the query and, for a few words among pages, those where it has them all. */
function headingSteps({ query, index, scored }: Ranking): Postings[] {
  const inHeadings = (
    entriesOf: (one: Scored) => Scored['own'],
    hasCode: (code: number) => boolean,
  ): Postings => {
    const sectionsOfWord = (word: QueryWord): Postings =>
      index.headingsOf(entriesOf(scored.get(word) as Scored), hasCode);
    const lengthOf = (unit: Unit): number =>
      entriesOf(scored.get(wordsIn(unit)[0]) as Scored).reduce((sum, { length }) => sum + length, 0);
    let left: Postings | undefined;
    // Mostly the rarest word settles it.
    for (const unit of query.units.toSorted((a, b) => lengthOf(a) - lengthOf(b))) {
      const next = isSequence(unit)
        ? wordsIn(unit).map(sectionsOfWord).reduce(common)
        : having(unit, sectionsOfWord);
      left = left ? common(left, next) : next;
      if (left.ids.length === 0) break;
    }
    return left ?? NO_POSTINGS;
  };
  const hasPages = index.stored.settings.fields.some(({ name }) => name === PAGE_FIELD);
  return [
    inHeadings(
      ({ own }) => own,
      (code) => query.codes.includes(code),
    ),
    query.isFew && hasPages
      ? inHeadings(
          ({ related }) => related,
          (code) => code > 0,
        )
      : NO_POSTINGS,
  ];
}

function having({ word, parts }: WordUnit, postingsOf: (word: QueryWord) => Postings): Postings {
  if (parts.length === 0) return postingsOf(word);
  return union([postingsOf(word), parts.map((part) => having(part, postingsOf)).reduce(common)], 'max');
}

function wordsIn(unit: Unit): QueryWord[] {
  return isSequence(unit) ? unit.steps.map(({ word }) => word) : [unit.word, ...unit.parts.flatMap(wordsIn)];
}

function isSequence(unit: Unit): unit is Sequence {
  return 'steps' in unit;
}
