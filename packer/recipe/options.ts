// Which options go into a recipe, and how a later command follows them.

import { extname } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { InputError } from '../../shared/errors.ts';
import {
  decodeKey,
  encodeGivenFolder,
  formatKey,
  type Key,
  type KeyOrPath,
  printable,
} from '../../shared/key.ts';
import { hasFunction } from '../../shared/options.ts';
import { shellWord } from '../../shared/shell.ts';
import { namesIn } from '../field-names.ts';
import type { Recipe } from './recipe.ts';
import { asStored } from './recipe.ts';

type Options = Recipe['options'];

/** These decide what is stored, so a later command may not differ in them. */
const SHAPING = [
  'key',
  'value',
  'numbers',
  'jsonColumns',
  'null',
  'nan',
  'content',
  'drafts',
  'files',
  'text',
  'folderFile',
  'depth',
  'prefix',
  'markdown',
  'images',
  'locales',
];
/** What a recipe has for an option that holds functions. */
const IN_CODE = 'in code';
/** These describe one file. A later command starts from them, if its files have the same extension. */
const DESCRIBING = ['columns', 'records', 'skipRows', 'comment', 'quote', 'escape', 'decimal'];
/** An option that is given sets these aside, since the input is then of another kind. */
const SETS_ASIDE: Record<string, string[]> = {
  format: ['files', ...DESCRIBING],
  depth: ['key', 'value', 'records'],
  key: ['depth'],
  records: ['depth'],
};

/** What a pack with these options records. `read` tells which kinds of input it had. */
export function optionsToRecord(
  given: object,
  read: { hasCsv: boolean; hasFiles: boolean },
  paths: string[] = [],
): Options {
  const own = normalised(given);
  return {
    ...(read.hasCsv && { numbers: [], jsonColumns: [] }),
    ...(read.hasFiles && { files: false }),
    ...(own.files === true && { content: false, key: false }),
    ...(own.content === true && { drafts: false, markdown: false, images: [], locales: [] }),
    ...(own.key !== undefined && { value: false }),
    ...Object.fromEntries(Object.entries(own).filter(([, value]) => value !== false)),
    ...(DESCRIBING.some((name) => name in own) && { extension: extensionOf(paths[0] ?? '') }),
    // Only a table without a header is sure to have the same lines above it next time.
    ...(own.columns === undefined && { skipRows: undefined }),
  };
}

/** The options to read `paths` with, beside those that are given. It throws if one of those contradicts the recipe. */
export function optionsToInherit(
  { options: kept }: Pick<Recipe, 'options'>,
  given: object,
  paths: string[] = [],
): Options {
  const own = normalised(given);
  for (const [name, value] of Object.entries(own))
    if (contradicts(name, value, kept))
      throw new InputError(
        `the archive was packed ${described(name, kept[name])}, and now it would be ${described(name, value)}; leave that option out, since the archive knows it. To change it, pack the sources again, and to add data of another kind, pack that by itself and then both archives into one`,
      );
  const aside = Object.entries(given).flatMap(([name, value]) =>
    value === undefined ? [] : (SETS_ASIDE[name] ?? []),
  );
  if ((given as Options).format === 'kv') aside.push('key', 'value');
  aside.push('extension');
  if (paths.map(extensionOf).some((own) => own !== '' && own !== '.pds' && own !== kept.extension))
    aside.push(...DESCRIBING);
  return Object.fromEntries(
    Object.entries(kept).filter(
      ([name, value]) =>
        isSet(value) && (value !== IN_CODE || name !== 'markdown') && !(name in own) && !aside.includes(name),
    ),
  );
}

function contradicts(name: string, value: unknown, kept: Options): boolean {
  // An array for each key is a shape of values, and the other policies aren't.
  if (name === 'onDuplicate')
    return (name in kept || 'key' in kept) && (value === 'collect') !== (kept[name] === 'collect');
  if (!SHAPING.includes(name) || !(name in kept)) return false;
  return !isDeepStrictEqual(
    name === 'prefix' ? (value as Key).slice(0, (kept[name] as Key).length) : value,
    kept[name],
  );
}

/** Each option has one spelling here, so that two can be compared. */
function normalised(given: object): Options {
  const spelt = (name: string, value: unknown): unknown => {
    if (name === 'prefix') return decodeKey(encodeGivenFolder(value as KeyOrPath));
    if (name === 'markdown') return hasFunction(value) ? IN_CODE : asStored(value);
    if (name === 'images' || name === 'locales') return namesIn(name, value as string);
    if (['null', 'text', 'folderFile', 'exclude'].includes(name)) return [value].flat().map(String).sort();
    if (!['key', 'columns', 'numbers', 'jsonColumns'].includes(name)) return value;
    const names = typeof value === 'string' ? value.split(',').map((one) => one.trim()) : (value as string[]);
    return name === 'key' || name === 'columns' ? names : names.toSorted();
  };
  return Object.fromEntries(
    [...SHAPING, ...DESCRIBING, 'onDuplicate', 'exclude'].flatMap((name) => {
      const value = (given as Options)[name];
      return value === undefined ? [] : [[name, spelt(name, value)]];
    }),
  );
}

function extensionOf(path: string): string {
  return extname(path.replace(/\.(gz|zst)$/i, '')).toLowerCase();
}

export function isSet(value: unknown): boolean {
  return value !== undefined && value !== false && !(Array.isArray(value) && value.length === 0);
}

function described(name: string, value: unknown): string {
  const flag = `--${name.replace(/[A-Z]/, (letter) => `-${letter.toLowerCase()}`)}`;
  if (!isSet(value)) return `without ${flag}`;
  const text = name === 'prefix' ? formatKey(value as Key) : String(value);
  return value === true || name === 'markdown'
    ? `with ${flag}`
    : `with ${flag} ${printable(shellWord(text))}`;
}
