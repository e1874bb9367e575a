// A site's `_headers` and `_redirects`, as `pds pack --files` stores them and a Worker reads them.
//
//   _headers/""          the file itself      _redirects/""          the file itself
//   _headers/rules       HeaderRule[]         _redirects/PATH        the Redirect of a plain path, which starts with a slash
//                                             _redirects/patterns    PatternRedirect[]
//                                             _redirects/fallbacks   PatternRedirect[], for paths that have no file
import { encodeKey } from './key.ts';

export const RULE_FILES = ['_headers', '_redirects'] as const;
export type RuleFile = (typeof RULE_FILES)[number];
/** A server's code, which some frameworks build into the folder of their assets. */
export const SERVER_CODE = '_worker.js';

export const HEADER_RULES_KEY = encodeKey(['_headers', 'rules']);
export const PATTERNS_KEY = encodeKey(['_redirects', 'patterns']);
export const FALLBACKS_KEY = encodeKey(['_redirects', 'fallbacks']);

export interface HeaderRule {
  /** A path, or `https://`, a host and a path. */
  from: string;
  /** By their names in lower case. */
  set: [name: string, value: string][];
  unset: string[];
}

export interface Redirect {
  to: string;
  status: number;
  /** How many patterns stand above this rule, and so win over it. */
  after?: number;
}

export interface PatternRedirect extends Redirect {
  from: string;
}

/** `*`, or `:name`. */
export const PLACEHOLDER = /\*|:[A-Za-z]\w*/g;

/** Rules and requests may write an escape's digits in either case. */
export function withUpperEscapes(path: string): string {
  return path.replace(/%[\da-f]{2}/gi, (found) => found.toUpperCase());
}
