// The search options of a pack, and the settings that an archive records.

import { InputError } from '../../../shared/errors.ts';
import type { SearchSettings } from '../../../shared/format/search-settings.ts';
import { printable } from '../../../shared/key.ts';
import { checkLanguage } from './languages.ts';

/** As a field, this stands for the title, the headings and the text of a page. */
export const PAGE_FIELD = '@page';

const MAX_WEIGHT = 20;

export interface SearchIndexOptions {
  /**
   * The fields to search, each perhaps with a weight, as in `name^3`. The first is the title. `@page` stands for a Markdown or
   * HTML page. False leaves out the search of an archive that is an input.
   */
  search?: string | readonly string[] | false;
  /** The language whose endings are ignored, such as `de`, or `none`. Default `en`. */
  searchLanguage?: string;
  /** A field whose number lifts a record. */
  searchBoost?: string;
  /** Fields whose values can filter a search. */
  searchFilter?: string | readonly string[];
}

export const SEARCH_OPTIONS = ['search', 'searchLanguage', 'searchBoost', 'searchFilter'] as const;

export function searchSettingsFrom(options: SearchIndexOptions): SearchSettings | undefined {
  const { search, searchLanguage = 'en', searchBoost, searchFilter = [] } = options;
  if (search === undefined || search === false) {
    const stray = SEARCH_OPTIONS.slice(1).find((name) => options[name] !== undefined);
    if (!stray) return undefined;
    throw new InputError(
      `--${stray.replace(/[A-Z]/, (letter) => `-${letter.toLowerCase()}`)} needs --search, with the fields to search`,
    );
  }
  const fields = namesIn('--search', search).map(fieldFrom);
  if (fields.length === 0) throw new InputError('--search needs fields, such as title,body or @page');
  return {
    fields,
    language: checkLanguage(searchLanguage),
    ...(searchBoost !== undefined && { boost: namesIn('--search-boost', [searchBoost])[0] }),
    filters: namesIn('--search-filter', searchFilter),
  };
}

function namesIn(flag: string, given: string | readonly string[]): string[] {
  const list = [given].flat();
  if (list.some((name) => typeof name !== 'string' || name.trim() === ''))
    throw new InputError(`${flag} takes the names of fields`);
  const names = list.flatMap((text) => text.split(',')).map((name) => name.trim());
  return [...new Set(names.filter(Boolean))];
}

function fieldFrom(text: string): SearchSettings['fields'][number] {
  const [, name = text, given = '1'] = /^(.+)\^([^^]*)$/s.exec(text) ?? [];
  const weight = Number(given);
  if (weight > 0 && weight <= MAX_WEIGHT) return { name, weight };
  throw new InputError(
    `--search ${printable(text)}: a weight is a number above 0 and up to ${MAX_WEIGHT}, as in title^3`,
  );
}
