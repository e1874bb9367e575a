// The search options of a pack, and the settings that an archive records.
import { InputError } from '../../shared/errors.ts';
import { SEARCH_FOLDER, SEARCH_VERSION, type SearchSettings } from '../../shared/format/search-note.ts';
import { parseStored } from '../../shared/json/parse.ts';
import { ALL_KEYS, type KeyRange, printable } from '../../shared/key.ts';
import { SETTINGS_KEY } from '../../shared/search/keys.ts';
import type { Table } from '../../shared/table/table.ts';
import { checkLanguage } from './languages.ts';

/** As a field, this stands for the title, the headings and the text of a page. */
export const PAGE_FIELD = '@page';
/** They must fit beside the root, in a reader's first read. */
const MAX_SETTINGS_LENGTH = 2000;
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
  const settings = {
    fields,
    language: checkLanguage(searchLanguage),
    ...(searchBoost !== undefined && { boost: namesIn('--search-boost', [searchBoost])[0] }),
    filters: namesIn('--search-filter', searchFilter),
  };
  if (JSON.stringify(settings).length <= MAX_SETTINGS_LENGTH) return settings;
  throw new InputError('--search and --search-filter name too many fields; join some in a transform');
}

/** The settings from which an archive's index can be built again, even if another program has saved it since. */
export async function searchSettingsOf(table: Table): Promise<SearchSettings | undefined> {
  if (table.searchNote?.version === SEARCH_VERSION) return table.searchNote.settings;
  const found = await table.unhidden().read(SETTINGS_KEY);
  if (typeof found === 'string') return undefined;
  const {
    fields = [],
    language,
    boost,
    filters,
  } = Object(parseStored(found.bytes, "the archive's search settings")) as Partial<SearchSettings>;
  const search = [fields].flat().map((field) => `${field?.name}^${field?.weight}`);
  return searchSettingsFrom({ search, searchLanguage: language, searchBoost: boost, searchFilter: filters });
}

/** The keys that are an archive's own. Where another writer has dropped the note about a search index, its keys aren't hidden. */
export function recordsRange(settings: SearchSettings | undefined): KeyRange {
  return settings ? { start: '', end: SEARCH_FOLDER } : ALL_KEYS;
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
