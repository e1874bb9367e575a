import picomatch from 'picomatch';
import { InputError } from '../../shared/errors.ts';
import type { IndexSettings } from '../../shared/format/manifest.ts';
import {
  decodeKey,
  type EncodedKey,
  encodeGivenFolder,
  encodeKey,
  type KeyOrPath,
  printable,
} from '../../shared/key.ts';
import { checkChoice, checkInteger, nearestAdvice } from '../../shared/options.ts';
import { type Allowance, type AllowOptions, allowancesIn } from '../allow.ts';
import { PAGE_OPTIONS, type PageOptions, type PageSettings, pageSettingsFrom } from '../pages/options.ts';
import type { DuplicatePolicy } from '../rows/duplicates.ts';
import type { BucketOptions } from '../stores/target.ts';
import { OWN_KEY } from './records/fields.ts';
import { checkEncoding } from './text/encoding.ts';

export const FORMATS = ['json', 'jsonl', 'csv', 'tsv', 'pds', 'kv'] as const;
export type Format = (typeof FORMATS)[number];

export const ERROR_POLICIES = ['stop', 'skip'] as const;

export const DECIMAL_MARKS = ['point', 'comma'] as const;
export type DecimalMark = (typeof DECIMAL_MARKS)[number];

export const QUOTINGS = ['double', 'none'] as const;
export const ESCAPES = ['double', 'backslash'] as const;

/** A list, or one string of names with commas between them. */
type Names = string | readonly string[];

export interface ReadInputOptions extends BucketOptions, AllowOptions, PageOptions {
  /** Globs for files and folders to leave out, unread. One without a slash matches in every folder. */
  exclude?: string | readonly string[];
  /** Take every file of a folder as it is, with its media type, under its whole path. */
  files?: boolean;
  /** Also take a folder's Markdown, YAML and TOML. A file named `index` answers for its folder. */
  content?: boolean;
  /** With `content`, also take the pages whose front matter has `draft: true`. */
  drafts?: boolean;
  /** The fields that make a record's key. `a.b` reaches inside an object, and a modifier such as `:lower` may follow. */
  key?: Names;
  /** Also put each record under the folder NAME, by other fields: `NAME=FIELD,…`, or fields by name. */
  index?: string | readonly string[] | Readonly<Record<string, Names>>;
  /** The only fields that the entries of the index NAME hold, in the same forms. `@key` is the record's own key. */
  pick?: ReadInputOptions['index'];
  /** The one field of each record to store. */
  value?: string;
  /** The path of the array of records inside a JSON document, such as `data.items`. */
  records?: string;
  /** The names of the columns of a table that has no header, or of the items of records that are arrays. */
  columns?: Names;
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
  /** The encoding of files without a byte-order mark. Default UTF-8. */
  encoding?: string;
  /** CSV columns to store as numbers. */
  numbers?: Names;
  /** The decimal mark of those numbers. By default the table shows it. */
  decimal?: DecimalMark;
  /** CSV columns that hold JSON. */
  jsonColumns?: Names;
  /** The CSV delimiter. By default the header shows it. */
  delimiter?: string;
  /** `none` makes a quote in a table ordinary text. `double` trusts quotes that would otherwise be in doubt. */
  quote?: (typeof QUOTINGS)[number];
  /** How a quote is written inside a quoted cell: as two quotes, by default, or after a backslash. */
  escape?: (typeof ESCAPES)[number];
  /** Lines above a CSV's header. */
  skipRows?: number;
  /** Cells of a table that stand for null, such as `n/a`. */
  null?: string | readonly string[];
  /** Lines of a table that start with this are skipped. */
  comment?: string;
  /** With `content`, further names that take their folder's key, as `index` does. */
  folderFile?: string | readonly string[];
  /** `skip` leaves out a record or a file that can't be read, with a warning. Default `stop`. */
  onError?: (typeof ERROR_POLICIES)[number];
}

export const INPUT_OPTIONS = [
  'key',
  'files',
  'content',
  'drafts',
  'allow',
  'index',
  'pick',
  'value',
  'records',
  'columns',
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
  'quote',
  'escape',
  'skipRows',
  'null',
  'comment',
  'folderFile',
  'onError',
  'exclude',
  ...PAGE_OPTIONS,
] as const;

/** Options that can't be given together, and why. */
const CLASHES: [keyof ReadInputOptions, (keyof ReadInputOptions)[], string][] = [
  ['key', ['depth'], '--key is for records and --depth for an object'],
  ['locales', ['prefix'], "--locales puts each key in its language's folder, which --prefix would hide"],
  ['records', ['depth'], '--records is for records and --depth for an object'],
  [
    'files',
    [
      'content',
      'text',
      'key',
      'index',
      'value',
      'records',
      'columns',
      'depth',
      'format',
      'encoding',
      'markdown',
      'images',
      'locales',
    ],
    '--files keeps every file as it is, and --OTHER is for files that are read as data',
  ],
];

/** The fields that options name in a record. A table may spell them in its own way. */
export interface Fields {
  key?: string[];
  value?: string;
  /** Those of the indexes, and of their picks. */
  indexed: string[];
}

export interface InputOptions
  extends Required<Pick<ReadInputOptions, 'depth' | 'nan' | 'files' | 'content' | 'drafts' | 'onError'>> {
  allow: Allowance[];
  skipRows: number | undefined;
  onDuplicate: DuplicatePolicy | undefined;

  nulls: string[];
  comment: string | undefined;
  folderFiles: string[];
  fields: Fields;
  indexes: IndexSettings[];
  /** Whether a record that isn't a row goes on without a key, to be only in indexes. */
  isKeyOptional: boolean;
  /** The names of the options that come from an archive's recipe. The input needn't have a use for them. */
  inherited: string[];
  /** The fields that derived data reads from the records just as a table gives them. */
  derivedFrom: string[];
  /** What a recipe leaves out. */
  leftOut: string[];
  records: string | undefined;
  columns: string[] | undefined;
  prefix: EncodedKey;
  remove: Set<EncodedKey>;
  encoding: string | undefined;
  decimal: DecimalMark | undefined;
  /** Whether a path matches, for each glob of --text. */
  text: ((path: string) => boolean)[];
  exclude: InputOptions['text'];
  pages: PageSettings;
  format: Format | undefined;
  numbers: string[];
  jsonColumns: string[];
  delimiter: string | undefined;
  quote: ReadInputOptions['quote'];
  escape: ReadInputOptions['escape'];
  /** Cells that every row of a table gets, by their columns' names. */
  addedColumns: [name: string, cell: string][];
  bucket: BucketOptions;
}

/** What a thread needs. */
export type RowOptions = Omit<InputOptions, 'text' | 'exclude' | 'pages'>;

export function inputOptionsFrom(
  options: ReadInputOptions & { onDuplicate?: DuplicatePolicy; addColumn?: string[] },
): InputOptions {
  const { depth = 1, nan = 'keep', format, skipRows, delimiter, onError = 'stop' } = options;
  const remove = typeof options.remove === 'string' ? [options.remove] : (options.remove ?? []);
  checkInteger('the depth', depth, 0, 64);
  checkInteger('the rows to skip', skipRows, 0);
  checkChoice('nan', nan, ['keep', 'null']);
  checkChoice('onError', onError, ERROR_POLICIES);
  if (options.folderFile?.length && !options.content) throw new InputError('--folder-file needs --content');
  if (typeof (options.drafts ?? false) !== 'boolean') throw new InputError('drafts must be true or false');
  checkChoice('the format', format, FORMATS);
  checkChoice('the decimal mark', options.decimal, DECIMAL_MARKS);
  checkChoice('quote', options.quote, QUOTINGS);
  checkChoice('escape', options.escape, ESCAPES);
  if (options.quote === 'none' && options.escape === 'backslash')
    throw new InputError(
      '--escape is for quoted cells, and with --quote none there are none: pass one of them',
    );
  if (!Array.isArray(remove)) throw new InputError('remove takes an array of keys');
  checkClashes(options);
  if (options.files && options.onDuplicate === 'collect')
    throw new InputError('--files stores one file a key, so it takes no --on-duplicate collect');
  const prefix = encodeGivenFolder(options.prefix ?? []);
  const removed = new Set(remove.map(encodeGivenFolder));
  if (removed.has('')) throw new InputError('--remove needs a key; an empty one would remove everything');

  const indexes = withPicks(indexesFrom(options.index ?? [], prefix), options.pick ?? [], prefix);
  return {
    indexes,
    isKeyOptional: indexes.length > 0 && options.key === undefined,
    inherited: [],
    derivedFrom: [],
    leftOut: [],
    files: Boolean(options.files),
    content: Boolean(options.content),
    drafts: options.drafts ?? false,
    allow: allowancesIn(options),
    fields: {
      key: options.key === undefined ? undefined : namesOf('--key', options.key),
      value: oneName('--value', options.value),
      indexed: indexes
        .flatMap(({ fields, pick = [] }) => [...fields, ...pick])
        .filter((field) => field !== OWN_KEY),
    },
    records: oneName('--records', options.records),
    columns: options.columns === undefined ? undefined : namesOf('--columns', options.columns),
    depth,
    prefix,
    remove: removed,
    text: globsOf('--text', options.text),
    exclude: globsOf('--exclude', options.exclude),
    pages: pageSettingsFrom(options),
    nan,
    format,
    encoding: options.encoding === undefined ? undefined : checkEncoding(options.encoding),
    decimal: options.decimal,
    numbers: options.numbers === undefined ? [] : namesOf('--numbers', options.numbers),
    jsonColumns: options.jsonColumns === undefined ? [] : namesOf('--json-columns', options.jsonColumns),
    delimiter: delimiter === '\\t' || delimiter === 'tab' ? '\t' : delimiter || undefined,
    quote: options.quote,
    escape: options.escape,
    addedColumns: pairsIn(options.addColumn ?? []) as [string, string][],
    skipRows,
    onError,
    onDuplicate: options.onDuplicate,

    nulls: [options.null ?? []].flat().map((text) => String(text).trim()),
    comment: oneName('--comment', options.comment),
    folderFiles: [
      'index',
      ...[options.folderFile ?? []].flat().map((name) => String(name).replace(/\.(md|markdown|mdx)$/, '')),
    ],
    bucket: { endpoint: options.endpoint, jurisdiction: options.jurisdiction, local: options.local },
  };
}

function globsOf(flag: string, given: string | readonly string[] = []): InputOptions['text'] {
  return [given].flat().map((glob) => {
    if (typeof glob !== 'string' || glob === '') throw new InputError(`${flag} needs a glob, such as "*.md"`);
    return picomatch(glob.replace(/^\.?\/|\/$/g, ''), {
      basename: !glob.slice(0, -1).includes('/'),
      nocase: true,
      dot: true,
    });
  });
}

function checkClashes(options: ReadInputOptions): void {
  const isGiven = (name: keyof ReadInputOptions): boolean => (options[name] ?? false) !== false;
  for (const [one, others, reason] of CLASHES) {
    const other = isGiven(one) && others.find(isGiven);
    if (other) throw new InputError(`${reason.replace('OTHER', other)}: pass one of them`);
  }
  if (options.format === 'kv' && (isGiven('key') || isGiven('records')))
    throw new InputError('--format kv has keys of its own, so it takes no --key or --records');
}

function pairsIn(given: NonNullable<ReadInputOptions['index']>): [name: string, fields: Names][] {
  if (typeof given !== 'string' && !Array.isArray(given)) return Object.entries(given);
  return [given].flat().map((text) => (/^(.*?)=(.*)$/s.exec(text)?.slice(1) as [string, string]) ?? ['', '']);
}

function indexesFrom(given: NonNullable<ReadInputOptions['index']>, prefix: EncodedKey): IndexSettings[] {
  const indexes: IndexSettings[] = [];
  for (const [name, fields] of pairsIn(given)) {
    const own = encodeGivenFolder(name.trim());
    if (own === '') throw new InputError('--index needs a name and fields, such as --index by-slug=slug');
    const folder = prefix + own;
    if (
      indexes
        .map((other) => encodeKey(other.folder))
        .some((other) => other.startsWith(folder) || folder.startsWith(other))
    )
      throw new InputError(`two indexes share the folder ${printable(name)}; give each its own name`);
    indexes.push({
      folder: decodeKey(folder),
      of: decodeKey(prefix),
      fields: namesOf(`--index ${printable(name)}=`, fields),
    });
  }
  return indexes;
}

function withPicks(
  indexes: IndexSettings[],
  given: NonNullable<ReadInputOptions['pick']>,
  prefix: EncodedKey,
): IndexSettings[] {
  for (const [name, fields] of pairsIn(given)) {
    const own = encodeGivenFolder(name.trim());
    if (own === '')
      throw new InputError("--pick needs an index's name and fields, such as --pick by-tag=title,@key");
    const index = indexes.find(({ folder }) => encodeKey(folder) === prefix + own);
    if (!index) {
      const names = indexes.map(({ folder, of }) => folder.slice(of.length).join('/'));
      const advice = names.length > 0 ? nearestAdvice(name, names) : 'pass its --index too';
      throw new InputError(`--pick ${printable(name)} names no index; ${advice}`);
    }
    index.pick = [...new Set([...(index.pick ?? []), ...namesOf(`--pick ${printable(name)}=`, fields)])];
  }
  return indexes;
}

function oneName(flag: string, name: string | undefined): string | undefined {
  if (name === undefined || (typeof name === 'string' && name !== '')) return name;
  throw new InputError(`${flag} needs a name`);
}

function namesOf(flag: string, names: Names): string[] {
  const list = typeof names === 'string' ? names.split(',').map((name) => name.trim()) : [...names];
  if (list.length > 0 && list.every((name) => typeof name === 'string' && name !== '')) return list;
  throw new InputError(`${flag} needs one or more names, with commas between them`);
}
