// What a search takes and gives. It has only types, so that code which never searches loads none of the rest.

import type { KeyOrPath } from '../../key.ts';
import type { Where } from '../../query/where-types.ts';

export interface SearchOptions<Filter = Where> {
  /** The most results to give, up to 100. Default 10. */
  limit?: number;
  /** How many of the best results to pass over, up to 10,000. */
  offset?: number;
  /** Only records in this folder. */
  folder?: KeyOrPath;
  /** Only the records that this `where` of `find` allows. */
  filter?: Filter;
  /** Whether a record needs any of the words, which is the default, or all of them. */
  match?: 'any' | 'all';
  /** Include each record's value. */
  values?: boolean;
}

/** A run of plain text, never HTML. */
export interface SnippetPart {
  text: string;
  match: boolean;
}

export interface SearchResult<Value = unknown> {
  key: string[];
  score: number;
  title: string;
  /** The id and the text of the heading of the best section. Both are empty at the top of a page, and for a record. */
  anchor: string;
  heading: string;
  snippet: SnippetPart[];
  /** The title and the heading again, with their matches marked. */
  titleParts: SnippetPart[];
  headingParts: SnippetPart[];
  /** With the option `values`. */
  value?: Value;
}

export interface SearchAnswer<Value = unknown> {
  /** How many records match. */
  total: number;
  results: SearchResult<Value>[];
  /** The query as it was searched for, if a word was corrected. */
  corrected?: string;
  /** Set if a budget cut the work short, so that some matches may be missing. */
  isPartial?: true;
}
