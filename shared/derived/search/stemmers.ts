// Cuts words to their stems. Only English is built in: an entry of the package adds the languages that it may need.
import { InputError } from '../../errors.ts';
import { foldKey } from '../../key-helpers.ts';
import { englishStem } from './english.ts';

/** Gives the folded stem of a word, from its form and its term. */
export type Stemmer = (form: string, term: string) => string;
/** By the codes of their languages. */
export type StemmerLoaders = Record<string, () => Promise<{ stemmer(word: string): string }>>;

/** Numbers and names in code have no endings. */
const HAS_NO_STEM = /[\d._:'+#]/;
const loaders: StemmerLoaders = {};

export function addStemmers(more: StemmerLoaders): void {
  Object.assign(loaders, more);
}

export async function stemmerFor(language: string): Promise<Stemmer> {
  if (language === 'none') return (_, term) => term;
  if (language === 'en') return (_, term) => englishStem(term);
  if (!Object.hasOwn(loaders, language))
    throw new InputError(
      `the archive is searched in the language ${language}, so set searchLanguage to that in its config`,
    );
  const { stemmer } = await loaders[language]();
  // Forms have no final sigma, which the Greek stemmer expects.
  return (form, term) =>
    HAS_NO_STEM.test(term) ? term : foldKey(stemmer(form.replaceAll('-', '').replace(/σ$/, 'ς'))) || term;
}
