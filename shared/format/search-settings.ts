// What the manifest says of search.

import { CorruptArchiveError } from '../errors.ts';
import type { EncodedKey } from '../key.ts';
import type { Derived, Manifest } from './manifest.ts';

/** As a field, this stands for the title, the headings and the text of a page. */
export const PAGE_FIELD = '@page';

/** Of the index's format, its tokeniser, its stemmers and its weights together. */
export const SEARCH_VERSION = 3;

export interface SearchSettings {
  /** The first is the title. */
  fields: { name: string; weight: number }[];
  language: string;
  boost?: string;
  /** Each is a folder at the top, whose records are searched in its own language. The default is first. */
  locales?: LocaleLanguage[];
}

export type LocaleLanguage = [locale: string | undefined, language: string];

/** For a key or a folder. */
export function languageAt({ locales, language }: SearchSettings, key: EncodedKey): LocaleLanguage {
  return locales?.find(([locale]) => key.startsWith(`${locale}\0`)) ?? locales?.[0] ?? [undefined, language];
}

/** What decides the weights. Updates keep it for as long as it fits the records. */
export interface SearchStatistics {
  /** For each kind of text in a section, its average length. */
  lengths: number[];
  /** The mean of the logarithms of the boosts. */
  boost: number;
}

export interface SearchState {
  statistics: SearchStatistics;
  /** How many of the delta's records keep some of their sections in the main layer. */
  amended: number;
  /** Set if the records no longer fit the statistics well. */
  hasDrifted?: true;
}

export type StoredSearch = Required<Derived<SearchSettings, SearchState>>;

/** Undefined also for a later version. An earlier one has the same settings, but can't be searched. */
export function searchIn(manifest: Manifest | undefined): StoredSearch | undefined {
  const search = manifest?.derived.find(({ kind }) => kind === 'search') as StoredSearch | undefined;
  if (!search || search.version > SEARCH_VERSION) return undefined;
  const { settings, state } = search;
  const isSound =
    typeof settings?.language === 'string' &&
    (settings.locales ?? []).every?.(
      (pair) => typeof pair?.[0] === 'string' && typeof pair[1] === 'string',
    ) &&
    settings.fields?.every(({ name, weight }) => typeof name === 'string' && weight > 0) &&
    [state?.statistics?.lengths, state?.statistics?.boost, state?.amended].flat().every(Number.isFinite);
  if (isSound) return search;
  throw new CorruptArchiveError('the manifest is malformed');
}
