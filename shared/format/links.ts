// The head of a linked archive: a list of shards, whose keys don't overlap. docs/format.md is the specification.
// It has the parts of any head, with no hints, and the metadata in the root's place.
import { decodeKey, type EncodedKey, encodePrefix } from '../key.ts';
import {
  arrayIn,
  countIn,
  encodeParts,
  filesIn,
  folderIn,
  type HeadFile,
  type HeadParts,
  malformed,
  modeIn,
} from './head.ts';
import type { CompressionMode } from './layout.ts';

export const LINKED_VERSION = 2;
/** The same, with shards that are all dense. */
export const DENSE_LINKED_VERSION = 4;

export interface Shard {
  /** Its least and its greatest key. Both are '' if it has none. */
  first: EncodedKey;
  last: EncodedKey;
  keyCount: number;
  jsonBytes: number;
  mode: CompressionMode;
  isDense: boolean;
  /** The bytes of its dictionary, its values, its index, its pages, and those that are dead. */
  sections: number[];
  /** A whole archive. After an update: a head, and then that head's files. */
  files: HeadFile[];
  /** Of the first file's tail, which has the checksums of all the rest. */
  checksum: number;
}

export interface Links {
  /** The folder beside the head that holds the shards' files. */
  folder: string;
  /** In key order. Only an archive without keys has an empty shard, and then no other. */
  shards: Shard[];
  metadata: Uint8Array;
  /** How the shards were made. */
  recipe?: object;
}

export function encodeLinks(
  { folder, shards, metadata, recipe }: Links,
  compress: (json: Uint8Array) => Uint8Array,
): Uint8Array {
  const description = { folder, shards: shards.map(shardToJson), recipe };
  const version = shards[0].isDense ? DENSE_LINKED_VERSION : LINKED_VERSION;
  return encodeParts({ version, description, hints: undefined, root: metadata }, compress);
}

export function linksOf({ version, description, root }: HeadParts): Links {
  const shards = arrayIn('shards', description.shards).map((json) =>
    shardFromJson(json, version === DENSE_LINKED_VERSION),
  );
  const isInOrder = shards.every(
    ({ first }, i) => i === 0 || (shards[i - 1].last < first && !first.startsWith(shards[i - 1].last)),
  );
  if (shards.length === 0 || !isInOrder) throw malformed('shards');
  return {
    folder: folderIn(description),
    shards,
    metadata: root,
    recipe: description.recipe as Links['recipe'],
  };
}

/** `isDense` is left out, since a head's version tells it. */
export function shardToJson({ first, last, files, isDense: _, ...rest }: Shard): Record<string, unknown> {
  return {
    first: decodeKey(first),
    last: decodeKey(last),
    ...rest,
    files: files.map(({ name, length }) => [name, length]),
  };
}

export function shardFromJson(json: unknown, isDense: boolean): Shard {
  const fields: Record<string, unknown> = Object(json);
  const [first, last] = ['first', 'last'].map((name) => {
    const key = arrayIn(name, fields[name]);
    if (!key.every((segment) => typeof segment === 'string')) throw malformed(name);
    return encodePrefix(key);
  });
  const [keyCount, jsonBytes, checksum] = ['keyCount', 'jsonBytes', 'checksum'].map((name) =>
    countIn(name, fields[name]),
  );
  const sections = [0, 1, 2, 3, 4].map((i) => countIn('sections', arrayIn('sections', fields.sections)[i]));
  const files = filesIn(fields);
  if (files.length === 0 || first > last || (first === '') !== (keyCount === 0)) throw malformed('shards');
  return { first, last, keyCount, jsonBytes, mode: modeIn(fields.mode), isDense, sections, files, checksum };
}

export function filesOfShards(shards: Shard[]): HeadFile[] {
  return shards.flatMap(({ files }) => files);
}
