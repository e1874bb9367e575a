// The live object lists the last writes to it. That tells a writer whose answer was lost whether it landed, and
// tells others whether a kept version was ever live.
import { randomBytes } from 'node:crypto';
import type { Metadata } from '../stores/store.ts';

/** On the live object: the ids of the last writes, newest first. */
export const WRITES_METADATA = 'pds-writes';
/** On a kept version that was stored ahead of its commit: the write that it was to follow. */
const FOLLOWS_METADATA = 'pds-follows';
/** A write's id starts with this many digits of its version. */
const VERSION_DIGITS = 6;

interface Stamped {
  version: string;
  metadata: Metadata;
}

export function newWriteId(version: string): string {
  return version.slice(0, VERSION_DIGITS) + randomBytes(6).toString('hex');
}

export function writesOf(live: Stamped | undefined): string[] {
  return live?.metadata[WRITES_METADATA]?.split(',') ?? [];
}

/** The metadata for a kept version that is about to replace `live`. */
export function followsWrite(live: Stamped | undefined): Metadata {
  const [last] = writesOf(live);
  return last ? { [FOLLOWS_METADATA]: last } : {};
}

/** Whether the version is known not to have been live: its writer is still at work, or was killed. */
export function isPending({ version, metadata }: Stamped, live: Stamped | undefined): boolean {
  const writes = writesOf(live);
  const at = writes.indexOf(metadata[FOLLOWS_METADATA]);
  const start = version.slice(0, VERSION_DIGITS);
  return at >= 0 && version !== live?.version && !writes.slice(0, at).some((id) => id.startsWith(start));
}

/** Whether another write has also come first, so that the version's own commit can't land. */
export function isAbandoned(kept: Stamped, live: Stamped | undefined): boolean {
  return isPending(kept, live) && kept.metadata[FOLLOWS_METADATA] !== writesOf(live)[0];
}
