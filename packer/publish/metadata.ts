// What objects in a bucket say in their metadata, beside their version.
import { randomBytes } from 'node:crypto';
import { VERSION_METADATA, VERSION_SUFFIX } from '../../shared/sources/object-names.ts';
import type { StoredObject } from '../stores/store.ts';

/** On the live object: the name of its history's file, or NO_HISTORY. */
export const HISTORY_METADATA = 'pds-history';
export const NO_HISTORY = 'none';
/** On the live object: the ids of the last writes, newest first. They tell a writer whose answer was lost that it landed. */
export const WRITES_METADATA = 'pds-writes';
export const REMEMBERED_WRITES = 64;
/** On a copy: when its version went live. */
export const PUBLISHED_METADATA = 'pds-published';
/** A write's id starts with this many digits of its version. */
const VERSION_DIGITS = 6;

export function newWriteId(version: string): string {
  return version.slice(0, VERSION_DIGITS) + randomBytes(6).toString('hex');
}

export function isWriteOf(write: string, version: string): boolean {
  return write.startsWith(version.slice(0, VERSION_DIGITS));
}

export function writesOf(live: StoredObject | undefined): string[] {
  return live?.metadata[WRITES_METADATA]?.split(',') ?? [];
}

/** Empty if another tool wrote the object. */
export function versionOf(object: StoredObject | undefined): string {
  return VERSION_SUFFIX.exec(`@${object?.metadata[VERSION_METADATA]}`)?.[1] ?? '';
}
