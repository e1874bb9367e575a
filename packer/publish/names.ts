// The names of an archive's objects.
//
//   name.pds                                the live object: a whole file, or a head
//   name@VERSION.pds                        a copy of a kept version
//   name.pds.parts/HASH-MARKRANDOM.bin      one of a head's files. On disk it is HASH.bin or HASH-SALT.bin
//   name.pds.parts/history-MARK-WRITE       the history that one commit writes
//
// MARK stands for the live object that the writer started from.
import { createHash, randomBytes } from 'node:crypto';
import { InputError } from '../../shared/errors.ts';
import { FILE_NAME, isFolderName } from '../../shared/format/head.ts';
import { printable } from '../../shared/key.ts';
import { fileNameOf, liveNameOf, VERSION_LENGTH } from '../../shared/sources/object-names.ts';
import type { ListedObject, Location, StoredObject } from '../stores/store.ts';

/** On disk, the salt of a shard that `pds stage` has put there. */
export const STAGED_SALT = '0';

const MARK_DIGITS = 8;
const HISTORY_NAME = /^history-([\da-f]+)-([\da-f]+)$/;
/** What a killed probe leaves, and the leases of pds-edge 0.2. */
const SCRATCH_NAME = /^(probe|writer)-[\da-f]+$/;

export function copyKeyOf(key: string, version: string): string {
  return key.replace(/(\.pds)?$/, `@${version}$1`);
}

/** The name of the folder beside a head. */
export function partsFolderOf(key: string): string {
  const folder = `${fileNameOf(key)}.parts`;
  if (isFolderName(folder)) return folder;
  throw new InputError(
    `${printable(fileNameOf(key))} can't name a folder everywhere; choose a shorter or plainer name`,
  );
}

export function fileKeyOf(key: string, name: string): string {
  return `${key}.parts/${name}`;
}

export function markOf(base: StoredObject | undefined): string {
  return createHash('sha256')
    .update(base?.etag ?? '')
    .digest('hex')
    .slice(0, MARK_DIGITS);
}

export function freshFileName(hash: string, base: StoredObject | undefined): string {
  return `${hash}-${markOf(base)}${randomBytes(4).toString('hex')}`;
}

export function historyNameOf(base: StoredObject | undefined, write: string): string {
  return `history-${markOf(base)}-${write}`;
}

export function probeKeyOf(key: string): string {
  return fileKeyOf(key, `probe-${randomBytes(6).toString('hex')}`);
}

/** What a name in a bucket's folder says. Undefined if no writer of ours chose it. Only a history has a `write`. */
export function parseName(name: string): { mark?: string; write?: string } | undefined {
  const [, mark, write] = HISTORY_NAME.exec(name) ?? [];
  if (write) return { mark, write };
  const suffix = FILE_NAME.exec(name)?.[2];
  if (suffix) return { mark: suffix.slice(1, 1 + MARK_DIGITS) };
  return SCRATCH_NAME.test(name) ? {} : undefined;
}

/** The objects in the archive's folder, by name. */
export async function listFiles({ store, key }: Location): Promise<Map<string, ListedObject>> {
  return new Map((await store.list(fileKeyOf(key, ''))).map((object) => [fileNameOf(object.key), object]));
}

/** The objects that are named as copies of kept versions, by version. */
export async function listCopies({ store, key }: Location): Promise<Map<string, ListedObject>> {
  const prefix = `${key.replace(/\.pds$/, '')}@`;
  const copies = (await store.list(prefix)).filter((object) => liveNameOf(object.key) === key);
  return new Map(copies.map((copy) => [copy.key.slice(prefix.length, prefix.length + VERSION_LENGTH), copy]));
}
