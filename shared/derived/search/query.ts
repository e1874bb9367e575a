// From the text of a query to its words, and to the units that a record may have or lack.
import { STOP_WORDS } from './english.ts';
import { codeOfHash, hashWith, ONE_WORD } from './heading-code.ts';
import { eachWord, formOf, NO_POSITION, normalised, termOf, type WordKind } from './words.ts';

const MAX_WORDS = 64;
const MAX_LENGTH = 2000;
/** Up to this many words are a name or a topic, and more are a sentence. */
const FEW_WORDS = 4;
/** About how many characters a word has, where there are no spaces. */
const WORD_LENGTH = { pair: 3, triple: 5 };
const PHRASE = /["“„][^"“”„]*["“”]/g;
/** Such a run is one word, whatever its length. */
const KATAKANA = /^[\u30a0-\u30ff]+$/;

export interface QueryWord {
  form: string;
  term: string;
  /** Whether it may be unfinished. */
  isPrefix: boolean;
  /** Whether it is spelt out of letters, stands outside quotes, and has no words inside it. */
  mayBeMisspelt: boolean;
  /** The name that it is a part of, if any. */
  outer?: QueryWord;
  /** Whether it is only one of a run's shorter grams, which help only to rank. */
  isFaint?: boolean;
  /** How often the query has it. */
  count: number;
}

/** A record has a unit if it has its word, or else all its parts. */
export interface WordUnit {
  word: QueryWord;
  parts: WordUnit[];
}

/** Words that must follow each other: those of a phrase, or the grams of a run without spaces. */
export interface Sequence {
  kind: 'phrase' | 'run' | 'word';
  steps: { word: QueryWord; position: number }[];
}

export type Unit = WordUnit | Sequence;

export interface Query {
  /** As it was cut into words. */
  text: string;
  words: QueryWord[];
  units: Unit[];
  isFew: boolean;
  /** A heading that is the query has one of these. */
  codes: number[];
  /** Whether its end was left out. */
  isCut: boolean;
}

interface Token {
  form: string;
  kind: WordKind;
  start: number;
  end: number;
  position: number;
  inner: Token[];
}

/** Unless `keepsAll`, the commonest English words are left out. */
export function parseQuery(given: string, language: string, keepsAll: boolean): Query {
  const text = normalised(given.slice(0, MAX_LENGTH)).replaceAll('\n', ' ');
  const [tokens, codes] = tokensOf(text);
  // A query that must match whole can't be cut, so it first gives up the grams that help only to rank.
  if (keepsAll && tokens.reduce((sum, { inner }) => sum + Math.max(inner.length, 1), 0) > MAX_WORDS)
    for (const run of tokens.filter(isRun)) run.inner = longestGramsOf(run);
  const phrases = Array.from(text.matchAll(PHRASE), ({ 0: { length }, index }) => [index, index + length]);
  const phraseOf = ({ start }: Token): number =>
    phrases.findIndex(([from, to]) => start >= from && start < to);
  // A name that ends in its joiner, as `os.` does, is still being typed.
  const typed = text.replace(/[._-]$/, '').length;
  // The `an` of `san an` may be the start of Antonio.
  const isDropped = (token: Token): boolean =>
    language === 'en' &&
    !keepsAll &&
    STOP_WORDS.has(token.form) &&
    token.end !== typed &&
    phraseOf(token) < 0;
  const telling = tokens.some((token) => !isDropped(token))
    ? tokens.filter((token) => !isDropped(token))
    : tokens;

  const [words, placed] = [new Map<string, QueryWord>(), new Set<QueryWord>()];
  const wordOf = (
    { form, kind, inner }: Token,
    isPrefix: boolean,
    isFree = false,
    outer?: QueryWord,
  ): QueryWord => {
    const mayBeMisspelt = isFree && inner.length === 0 && (kind === 'plain' || kind === 'part');
    const word = words.get(form) ?? { form, term: termOf(form), isPrefix, mayBeMisspelt, outer, count: 0 };
    // Where any word is enough, an earlier mention doesn't finish the last one, unless that stands in a sequence.
    word.isPrefix = isPrefix && (word.isPrefix || (!keepsAll && !placed.has(word)));
    if (!isFree) placed.add(word);
    word.mayBeMisspelt &&= mayBeMisspelt;
    word.count++;
    words.set(form, word);
    return word;
  };
  const unitOf = (token: Token, outer?: QueryWord): WordUnit => {
    // The T of `AT&T` starts no word, and nor does the S of `U.S.`
    const isInitial = token.form.length === 1 && (text[token.start - 1] === '&' || text[token.end] === '.');
    const isLast = token.end === typed && token.kind !== 'emoji';
    const word = wordOf(token, isLast && !isInitial && !hasSign(outer), true, outer);
    // The s of `heron's` and the l of `l'eau` say nothing.
    const isClitic = ({ start, end }: Token): boolean =>
      end - start <= 2 && /['’]/.test(text[start - 1] + text[end]);
    const parts = token.inner
      .filter((one) => !isClitic(one) && !isDropped(one))
      .map((one) => unitOf(one, word));
    return { word, parts: hasSign(word) ? [] : parts };
  };
  const stepsOf = (token: Token): Sequence['steps'] => {
    if (token.kind === 'name')
      return [
        ...(hasSign(token) ? [{ word: wordOf(token, false), position: token.position }] : []),
        ...token.inner.flatMap(stepsOf),
      ];
    if (!isRun(token)) return [{ word: wordOf(token, false), position: token.position }];
    const longest = Math.max(...token.inner.map(({ form }) => form.length));
    return token.inner.flatMap((gram) => {
      // A text has one or two letters of Thai as the start of three.
      const word = wordOf(gram, token.kind === 'triple' && longest < 3);
      word.isFaint = gram.form.length < longest && word.isFaint !== false;
      return gram.form.length < longest ? [] : { word, position: gram.position };
    });
  };

  const units: Unit[] = [];
  let isCut = given.length > MAX_LENGTH;
  for (const [i, token] of telling.entries()) {
    isCut ||= words.size >= MAX_WORDS;
    if (words.size >= MAX_WORDS) break;
    if (isRun(token) && token.inner.length > MAX_WORDS) isCut = token.inner.splice(MAX_WORDS).length > 0;
    const phrase = phraseOf(token);
    if (phrase >= 0 && i > 0 && phraseOf(telling[i - 1]) === phrase)
      (units.at(-1) as Sequence).steps.push(...stepsOf(token));
    else if (phrase >= 0) units.push({ kind: 'phrase', steps: stepsOf(token) });
    else if (isRun(token))
      units.push({ kind: KATAKANA.test(token.form) ? 'word' : 'run', steps: stepsOf(token) });
    else units.push(unitOf(token));
  }
  const count = tokens.reduce(
    (sum, token) =>
      sum + (isRun(token) ? Math.ceil(token.form.length / WORD_LENGTH[token.kind as 'pair']) : 1),
    0,
  );
  return {
    text,
    words: [...words.values()],
    units: units.filter((unit) => !('steps' in unit) || unit.steps.length > 0),
    isFew: count <= FEW_WORDS,
    codes,
    isCut,
  };
}

/** Each has the words inside it. A run of grams is one token, with those inside. */
function tokensOf(text: string): [Token[], codes: number[]] {
  const tokens: Token[] = [];
  let [hash, count] = [0, 0];
  eachWord(text, (start, end, kind, position) => {
    const form = formOf(text.slice(start, end));
    const [token, term] = [{ form, kind, start, end, position, inner: [] }, termOf(form)];
    if (!term) return;
    if (position !== NO_POSITION) [hash, count] = [hashWith(hash, term), count + 1];
    const last = tokens.at(-1);
    if (isRun(token)) {
      const run =
        last?.kind === kind && last.end >= start ? last : tokens[tokens.push({ ...token, inner: [] }) - 1];
      run.inner.push(token);
      run.end = Math.max(run.end, end);
      run.form = text.slice(run.start, run.end);
      return;
    }
    let list = tokens;
    while ((list.at(-1)?.end ?? 0) >= end) list = (list.at(-1) as Token).inner;
    list.push(token);
  });
  // The heading XR15 is the query `XR-15`.
  const isOneName = tokens.length === 1 && tokens[0].kind === 'name' && !hasSign(tokens[0]);
  return [tokens, [codeOfHash(hash), ...(count === 1 || isOneName ? [ONE_WORD] : [])]];
}

function isRun({ kind }: Token): boolean {
  return kind === 'pair' || kind === 'triple';
}

function longestGramsOf({ inner }: Token): Token[] {
  const longest = Math.max(...inner.map(({ form }) => form.length));
  return inner.filter(({ form }) => form.length === longest);
}

/** `C++` is no more than alike to `C`. */
function hasSign(word: { form: string } | undefined): boolean {
  return word !== undefined && /[+#]$/.test(word.form);
}
