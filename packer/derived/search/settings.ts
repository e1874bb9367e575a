// The search options of a pack, and the settings that an archive records.

import { InputError } from '../../../shared/errors.ts';
import type { SearchSettings } from '../../../shared/format/search-settings.ts';
import { printable } from '../../../shared/key.ts';
import { namesIn } from '../../field-names.ts';
import type { PageOptions } from '../../pages/options.ts';
import type { FindOptions } from '../columns/settings.ts';
import { checkLanguage, languageOf } from './languages.ts';

const MAX_WEIGHT = 20;

export interface SearchIndexOptions extends Pick<FindOptions, 'searchFilter'> {
  /**
   * The fields to search, each perhaps with a weight, as in `name^3`. The first is the title. `@page` stands for a Markdown or
   * HTML page. False leaves out the search of an archive that is an input.
   */
  search?: string | readonly string[] | false;
  /** The language whose endings are ignored, such as `de`, or `none`. Default `en`. */
  searchLanguage?: string;
  /** A field whose number lifts a record. */
  searchBoost?: string;
}

export const SEARCH_OPTIONS = ['search', 'searchLanguage', 'searchBoost', 'searchFilter'] as const;

export function searchSettingsFrom(
  options: SearchIndexOptions & Pick<PageOptions, 'locales'>,
): SearchSettings | undefined {
  const { search, searchLanguage = 'en', searchBoost } = options;
  if (search === undefined || search === false) {
    const stray = SEARCH_OPTIONS.slice(1).find((name) => options[name] !== undefined);
    if (!stray) return undefined;
    throw new InputError(
      `--${stray.replace(/[A-Z]/, (letter) => `-${letter.toLowerCase()}`)} needs --search, with the fields to search`,
    );
  }
  const fields = namesIn('--search', search).map(fieldFrom);
  if (fields.length === 0) throw new InputError('--search needs fields, such as title,body or @page');
  const locales = namesIn('--locales', options.locales ?? []);
  if (locales.length > 0 && options.searchLanguage !== undefined)
    throw new InputError(
      "--search-language can't go with --locales, which searches each locale in its own language",
    );
  return {
    fields,
    ...(locales.length > 0 && { locales: locales.map((locale) => [locale, languageOf(locale) ?? 'none']) }),
    language: checkLanguage(searchLanguage),
    ...(searchBoost !== undefined && { boost: namesIn('--search-boost', [searchBoost])[0] }),
  };
}

function fieldFrom(text: string): SearchSettings['fields'][number] {
  const [, name = text, given = '1'] = /^(.+)\^([^^]*)$/s.exec(text) ?? [];
  const weight = Number(given);
  if (weight > 0 && weight <= MAX_WEIGHT) return { name, weight };
  throw new InputError(
    `--search ${printable(text)}: a weight is a number above 0 and up to ${MAX_WEIGHT}, as in title^3`,
  );
}
