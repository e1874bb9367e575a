// The languages whose words can be cut to their stems.

import { englishStem } from '../../../shared/derived/search/english.ts';
import { InputError } from '../../../shared/errors.ts';
import { printable } from '../../../shared/key.ts';
import { foldKey } from '../../../shared/key-helpers.ts';

/** By their ISO codes, with the stemmers' own names. */
const STEMMERS: Record<string, string> = {
  ar: 'arabic',
  bg: 'bulgarian',
  da: 'danish',
  de: 'german',
  el: 'greek',
  es: 'spanish',
  fi: 'finnish',
  fr: 'french',
  ga: 'irish',
  hi: 'indian',
  hu: 'hungarian',
  hy: 'armenian',
  id: 'indonesian',
  it: 'italian',
  lt: 'lithuanian',
  nb: 'norwegian',
  ne: 'nepali',
  nl: 'dutch',
  no: 'norwegian',
  pt: 'portuguese',
  ro: 'romanian',
  ru: 'russian',
  sr: 'serbian',
  sv: 'swedish',
  ta: 'tamil',
  tr: 'turkish',
  uk: 'ukrainian',
};
/** These have no endings to cut, or are found by runs of characters. */
const WITHOUT_STEMS = ['none', 'ja', 'km', 'ko', 'lo', 'my', 'th', 'vi', 'zh'];

/** Gives the code to record, if the language is known. `pt-BR` counts as `pt`. */
export function languageOf(given: string): string | undefined {
  const [code] = String(given).toLowerCase().split(/[-_]/);
  if (WITHOUT_STEMS.includes(code)) return 'none';
  return code === 'en' || Object.hasOwn(STEMMERS, code) ? code : undefined;
}

export function checkLanguage(given: string): string {
  const code = languageOf(given);
  if (code) return code;
  throw new InputError(
    `--search-language has no stemmer for ${printable(String(given))}; pass none, which finds words as they are written, or one of ${['en', ...Object.keys(STEMMERS)].sort().join(', ')}`,
  );
}

/** Gives the folded stem of a word, from its form in lower case and its folded one. */
export type Stemmer = (form: string, term: string) => string;

export async function stemmerFor(language: string): Promise<Stemmer> {
  if (language === 'none') return (_, term) => term;
  if (language === 'en') return (_, term) => englishStem(term);
  const { stemmer } = await import(`@orama/stemmers/${STEMMERS[language]}`);
  // Forms have no final sigma, which the Greek stemmer expects.
  return (form, term) => foldKey(stemmer(form.replace(/σ$/, 'ς'))) || term;
}
