// From the text of a query to the entries of the index that each of its words needs.
import { foldKey } from '../../key-helpers.ts';
import { englishStem, STOP_WORDS } from './english.ts';
import { type IndexReader, isPrefixList, type TermEntry } from './index-reader.ts';
import { FORM } from './keys.ts';
import { eachWord, formOf, hasDigit, type WordKind } from './words.ts';

const MAX_WORDS = 64;
const MAX_QUERY_LENGTH = 2000;
/** An unknown word may be a known stem with a short ending, if that stem is long enough to mean something. */
const GUESSED_STEM = { shortest: 4, longestEnding: 4 };

export interface QueryWord {
  /** In lower case, and then without accents. */
  form: string;
  term: string;
  kind: WordKind;
  /** Where it lies in the query. */
  start: number;
  end: number;
  /** Whether it may be unfinished. */
  isPrefix: boolean;
}

export interface Sought extends QueryWord {
  stem: string;
  /** The entries of its exact spelling, of all the words with its stem, and of all that start with it. */
  exact: TermEntry[];
  related: TermEntry[];
  starting: TermEntry[];
  /** Its best postings, for when the others are too long to read. */
  best: TermEntry[];
}

/** Unless `keepsAll`, repeated words and the commonest English ones are left out. */
export function wordsOf(
  query: string,
  language: string,
  keepsAll = false,
): { words: QueryWord[]; isCut: boolean } {
  const [text, found] = [query.slice(0, MAX_QUERY_LENGTH), new Map<string, QueryWord>()];
  // A name that ends in its joiner, as `os.` does, is still being typed.
  const typed = text.replace(/[._-]$/, '').length;
  eachWord(text, (start, end, kind) => {
    const form = formOf(text.slice(start, end));
    const term = foldKey(form);
    if (term)
      found.set(keepsAll ? `${start} ${end}` : form, {
        form,
        term,
        kind,
        start,
        end,
        isPrefix: end === typed,
      });
  });
  const all = [...found.values()];
  // The `an` of `san an` may be the start of Antonio.
  const telling =
    language === 'en' && !keepsAll
      ? all.filter(({ form, isPrefix }) => isPrefix || !STOP_WORDS.has(form))
      : all;
  const words = telling.length > 0 ? telling : all;
  // A character of Chinese is a word already, and the last letters of Thai are inside the run before them.
  for (const word of words)
    if (word.kind === 'gram' && word.start > 0 && words.length > word.form.length) word.isPrefix = false;
  return {
    words: words.slice(0, MAX_WORDS),
    isCut: words.length > MAX_WORDS || query.length > MAX_QUERY_LENGTH,
  };
}

export async function seek(word: QueryWord, index: IndexReader): Promise<Sought> {
  const { term, form, isPrefix } = word;
  const scanning = index.entriesAt(term, isPrefix);
  const stemming = stemOf(word, index, scanning).then(async (stem) => ({
    stem,
    entries: await (stem === term ? scanning : index.entriesAt(stem)),
  }));
  const [entries, { stem, entries: stemEntries }] = await Promise.all([scanning, stemming]);
  const own = entries.filter((entry) => entry.term === term);
  const lists = own.filter(isPrefixList);
  // A layer has no list for a stem if that would be the same as the word's own.
  const ofStem = stemEntries.filter((entry) => entry.term === stem);
  const hasOwn = (layer: number): boolean =>
    ofStem.some((entry) => entry.layer === layer && entry.form === FORM.stem);
  const isOwnStem = stem === term || (index.language === 'en' ? englishStem(stem) === stem : !stemIn(ofStem));
  const unlisted = entries.filter(
    (entry) => isWord(entry) && !lists.some(({ layer }) => layer === entry.layer),
  );
  return {
    ...word,
    stem,
    exact: own.filter((entry) => entry.form === FORM.word + (form === term ? '' : form)),
    related: ofStem.filter((entry) =>
      hasOwn(entry.layer) ? entry.form === FORM.stem : isOwnStem && isWord(entry),
    ),
    starting: isPrefix ? [...lists, ...unlisted] : [],
    best: [...lists, ...unlisted.filter((entry) => entry.term === term && lists.length > 0)],
  };
}

function isWord({ form }: TermEntry): boolean {
  return form.startsWith(FORM.word);
}

async function stemOf(
  { term, kind }: QueryWord,
  index: IndexReader,
  scanning: Promise<TermEntry[]>,
): Promise<string> {
  const { language } = index;
  if (kind !== 'plain' || language === 'none' || hasDigit(term)) return term;
  if (language === 'en') return englishStem(term);
  const own = (await scanning).filter((entry) => entry.term === term);
  if (own.length > 0) return stemIn(own) ?? term;
  // The archive doesn't have this word, and so doesn't say what its stem is.
  const shortest = Math.max(GUESSED_STEM.shortest, term.length - GUESSED_STEM.longestEnding);
  const starts = Array.from({ length: Math.max(term.length - shortest, 0) }, (_, i) => term.slice(0, -1 - i));
  const known = (await Promise.all(starts.map((start) => index.entriesAt(start)))).find((entries) =>
    entries.some((entry) => isWord(entry) || entry.form === FORM.stem),
  );
  return known ? (stemIn(known) ?? known[0].term) : term;
}

function stemIn(entries: TermEntry[]): string | undefined {
  return entries.find(({ form }) => form.startsWith(FORM.stemIs))?.form.slice(FORM.stemIs.length);
}
