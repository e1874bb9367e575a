// The languages whose words can be cut to their stems.

import { ALL_STEMMERS } from '../../../shared/derived/search/all-stemmers.ts';
import { InputError } from '../../../shared/errors.ts';
import { printable } from '../../../shared/key.ts';

/** These have no endings to cut, or are found by runs of characters. */
const WITHOUT_STEMS = ['none', 'ja', 'km', 'ko', 'lo', 'my', 'th', 'vi', 'zh'];

/** Gives the code to record, if the language is known. `pt-BR` counts as `pt`. */
export function languageOf(given: string): string | undefined {
  const [code] = String(given).toLowerCase().split(/[-_]/);
  if (WITHOUT_STEMS.includes(code)) return 'none';
  return code === 'en' || Object.hasOwn(ALL_STEMMERS, code) ? code : undefined;
}

export function checkLanguage(given: string): string {
  const code = languageOf(given);
  if (code) return code;
  throw new InputError(
    `--search-language has no stemmer for ${printable(String(given))}; pass none, which finds words as they are written, or one of ${['en', ...Object.keys(ALL_STEMMERS)].sort().join(', ')}`,
  );
}
