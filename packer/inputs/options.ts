import picomatch from 'picomatch';
import { InputError } from '../../shared/errors.ts';
import { type EncodedKey, encodeGivenFolder, type KeyOrPath } from '../../shared/key.ts';
import { checkInteger } from '../../shared/limits.ts';
import type { BucketOptions } from '../upload/target.ts';
import { checkChoice } from '../writer/options.ts';
import { checkEncoding } from './encoding.ts';

export const FORMATS = ['json', 'jsonl', 'csv', 'tsv', 'pds'] as const;
export type Format = (typeof FORMATS)[number];

export const DECIMAL_MARKS = ['point', 'comma'] as const;
export type DecimalMark = (typeof DECIMAL_MARKS)[number];

/** A list, or one string of names with commas between them. */
type Names = string | readonly string[];

export interface ReadInputOptions extends BucketOptions {
  /** The fields that make a record's key, one a segment. `a.b` reaches inside an object. */
  key?: Names;
  /** How many levels of a JSON object become keys. Default 1; 0 stores each file whole, under its name. */
  depth?: number;
  /** A folder to put every key in: segments, or `a/b`. */
  prefix?: KeyOrPath;
  /** Keys and folders to leave out of the archive. */
  remove?: string | readonly KeyOrPath[];
  /** Globs for files to store as strings. One without a slash matches in every folder. */
  text?: string | readonly string[];
  /** `null` replaces NaN and Infinity. Default `keep`. */
  nan?: 'keep' | 'null';
  /** For stdin, and for files whose extension doesn't say. */
  format?: Format;
  /** The encoding of files without a byte-order mark. By default JSON is UTF-8, and other text is detected. */
  encoding?: string;
  /** CSV columns to store as numbers. */
  numbers?: Names;
  /** The decimal mark of those numbers. By default the table shows it. */
  decimal?: DecimalMark;
  /** CSV columns that hold JSON. */
  jsonColumns?: Names;
  /** The CSV delimiter. By default the header shows it. */
  delimiter?: string;
  /** Lines above a CSV's header. */
  skipRows?: number;
}

export const INPUT_OPTIONS = [
  'key',
  'depth',
  'prefix',
  'remove',
  'text',
  'nan',
  'format',
  'encoding',
  'numbers',
  'decimal',
  'jsonColumns',
  'delimiter',
  'skipRows',
] as const;

export interface InputOptions extends Required<Pick<ReadInputOptions, 'depth' | 'nan' | 'skipRows'>> {
  keyFields: string[] | undefined;
  prefix: EncodedKey;
  remove: Set<EncodedKey>;
  encoding: string | undefined;
  decimal: DecimalMark | undefined;
  text: { glob: string; matches: (path: string) => boolean }[];
  format: Format | undefined;
  numbers: string[];
  jsonColumns: string[];
  delimiter: string | undefined;
  bucket: BucketOptions;
}

export function inputOptionsFrom(options: ReadInputOptions): InputOptions {
  const { depth = 1, nan = 'keep', format, skipRows = 0, delimiter } = options;
  const remove = typeof options.remove === 'string' ? [options.remove] : (options.remove ?? []);
  checkInteger('the depth', depth, 0, 64);
  checkInteger('the rows to skip', skipRows, 0);
  checkChoice('nan', nan, ['keep', 'null']);
  checkChoice('the format', format, FORMATS);
  checkChoice('the decimal mark', options.decimal, DECIMAL_MARKS);
  if (!Array.isArray(remove)) throw new InputError('remove takes an array of keys');
  if (options.key !== undefined && options.depth !== undefined) {
    throw new InputError('--key is for records and --depth for an object: pass one of them');
  }
  const removed = new Set(remove.map(encodeGivenFolder));
  if (removed.has('')) throw new InputError('--remove needs a key; an empty one would remove everything');
  const text = [options.text ?? []].flat().map((glob) => {
    if (typeof glob !== 'string' || glob === '') throw new InputError('--text needs a glob, such as "*.md"');
    return { glob, matches: picomatch(glob, { basename: !glob.includes('/'), nocase: true, dot: true }) };
  });
  return {
    keyFields: options.key === undefined ? undefined : namesOf('--key', options.key),
    depth,
    prefix: encodeGivenFolder(options.prefix ?? []),
    remove: removed,
    text,
    nan,
    format,
    encoding: options.encoding === undefined ? undefined : checkEncoding(options.encoding),
    decimal: options.decimal,
    numbers: options.numbers === undefined ? [] : namesOf('--numbers', options.numbers),
    jsonColumns: options.jsonColumns === undefined ? [] : namesOf('--json-columns', options.jsonColumns),
    delimiter: delimiter === '\\t' || delimiter === 'tab' ? '\t' : delimiter || undefined,
    skipRows,
    bucket: { endpoint: options.endpoint, jurisdiction: options.jurisdiction, local: options.local },
  };
}

function namesOf(flag: string, names: Names): string[] {
  const list = typeof names === 'string' ? names.split(',').map((name) => name.trim()) : [...names];
  if (list.length > 0 && list.every((name) => typeof name === 'string' && name !== '')) return list;
  throw new InputError(`${flag} needs one or more names, with commas between them`);
}
