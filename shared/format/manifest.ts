// The manifest says how an archive was made, and what was derived from its records. It lies right behind the root page, as
// JSON in a zstd skippable frame. A writer that doesn't know it makes a new root without it, so derived data that may have
// gone stale can't answer. docs/format.md is the specification.

import { concat, dataViewOf, fromUtf8, toUtf8 } from '../bytes.ts';
import { CorruptArchiveError, InputError } from '../errors.ts';
import { type EncodedKey, encodeKey, encodeSegment, type Key } from '../key.ts';
import { firstFrame } from '../zstd/codec.ts';
import { uint32 } from './layout.ts';

export const MANIFEST_VERSION = 2;
/** How the names of the reserved folders start. That sorts after any key that a person would write. */
export const RESERVED = encodeSegment(`${'\u{10ffff}'.repeat(4)}pds:`);
/** The rows that belong to no one kind of derived data. */
export const SHARED_FOLDER = reservedFolder('shared');
/** The recipe of an archive with derived data. Unlike the manifest, this row outlasts a save from Python. */
export const RECIPE_KEY = `${SHARED_FOLDER}recipe\0`;
/** It has a key for each index, whose name is that index's folder, as JSON. */
export const INDEX_MARKS = `${SHARED_FOLDER}indexes\0`;

const SKIPPABLE_FRAME = 0x184d2a5e;
/** The root lies this near the end. */
const REACH = 64 * 1024;

/** All that is needed to derive one kind of data again. */
export interface Spec<Settings = unknown> {
  kind: string;
  version: number;
  settings: Settings;
}

export interface IndexSettings {
  folder: Key;
  /** The folder of the records that it covers. */
  of: Key;
  fields: string[];
  /** The fields that its entries hold. Without this, they hold the whole record. */
  pick?: string[];
  /** Set if its entries can't be worked out again from the archive's values. */
  isFixed?: true;
  /** Set if those entries count as records, since the records have no other keys. */
  isShown?: true;
}

/** Some keys, and the length of their JSON text. */
export interface Totals {
  keys: number;
  jsonBytes: number;
}

export interface Derived<Settings = unknown, State = unknown> extends Spec<Settings>, Totals {
  /** How many records it covers. */
  records: number;
  /** What it took of the records in each layer, as a length of text. */
  sizes: number[];
  state?: State;
}

/** Its totals are those of all the keys that aren't records. Every version has them. */
export interface Manifest extends Totals {
  version: number;
  /** Unless it is at `RECIPE_KEY`. */
  recipe?: object;
  derived: Derived[];
  /** How many records the main layer has, and after an update the delta: those that have changed since. */
  layers: number[];
  /** How many of the main layer's records have changed or gone. */
  gone: number;
  /** The languages, the default first. Each is a folder at the top, which has every page. */
  locales?: string[];
}

export function reservedFolder(name: string): EncodedKey {
  return `${RESERVED}${name}\0`;
}

/** Where its rows lie. An index is read by its name, so it isn't in a reserved folder. */
export function folderOf(spec: Spec): EncodedKey {
  return isIndex(spec) && !spec.settings.isShown
    ? encodeKey(spec.settings.folder)
    : reservedFolder(spec.kind);
}

export function isIndex(spec: Spec): spec is Spec<IndexSettings> {
  return spec.kind === 'index';
}

export function encodeManifest(manifest: Manifest | undefined): Uint8Array {
  if (!manifest) return new Uint8Array();
  const json = toUtf8(JSON.stringify(manifest));
  return concat([uint32(SKIPPABLE_FRAME), uint32(json.length), json]);
}

/** `root` is the root page as it is stored. Of a later version, this gives only the totals. */
export function manifestIn(root: Uint8Array): Manifest | undefined {
  const rest = root.subarray(firstFrame(root, 'a page').bytes.length);
  if (rest.length < 8 || dataViewOf(rest).getUint32(0, true) !== SKIPPABLE_FRAME) return undefined;
  try {
    const stored = JSON.parse(fromUtf8(rest.subarray(8, 8 + dataViewOf(rest).getUint32(4, true))));
    const manifest: Manifest =
      stored.version === MANIFEST_VERSION ? stored : { ...stored, derived: [], layers: [], gone: 0 };
    if (stored.version === 1) {
      // It had only search, and didn't count an amended record as gone.
      const { keys, jsonBytes, settings, statistics, segments, removed, amended = 0 } = stored;
      manifest.layers = segments.map(({ records }: Derived) => records);
      manifest.gone = removed;
      const records = manifest.layers.reduce((sum, count) => sum + count) - removed - amended;
      const state = { statistics, amended };
      manifest.derived = [
        { kind: 'search', version: 1, settings, keys, jsonBytes, records, sizes: [], state },
      ];
    }
    const { keys, jsonBytes, gone, layers, derived } = manifest;
    const counts = derived.flatMap((one) => [one.keys, one.jsonBytes, one.records, folderOf(one).length]);
    if (
      (manifest.locales ?? []).every((code) => typeof code === 'string') &&
      [keys, jsonBytes, gone, ...layers, ...counts].every(
        (count) => Number.isSafeInteger(count) && count >= 0,
      )
    )
      return manifest;
  } catch {
    // Reported below.
  }
  throw new CorruptArchiveError('the manifest is malformed');
}

/** Whether it has a kind of derived data: a guess from an archive's or a head's last bytes, without opening it. */
export function mayHave(kind: string, bytes: Uint8Array): boolean {
  const word = toUtf8(`"kind":"${kind}"`);
  for (let at = bytes.indexOf(word[0], -REACH); at >= 0; at = bytes.indexOf(word[0], at + 1))
    if (word.every((byte, i) => bytes[at + i] === byte)) return true;
  return false;
}

/** For a query that needs derived data, in an archive that has lost its manifest. */
export function mayBeStale(what: string): InputError {
  return new InputError(
    `another program has saved the archive since ${what} was built; to build that again, run \`pds compact\` on the archive`,
  );
}
