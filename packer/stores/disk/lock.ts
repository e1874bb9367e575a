// A short lock that is safe to take away from a holder who has stalled, or died.
//
// The lock is a folder, and its holder has the only folder inside it. The holder makes each change as a rename into or
// out of that folder. So taking the folder away doesn't just free the lock: it makes the holder's next rename fail.

import { createHash, randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, rmdirSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { hasCode } from '../../../shared/errors.ts';
import { fileError, isAbsence } from '../../files/errors.ts';
import { removingAfter } from '../../files/temporary.ts';

/** A waiter takes the lock from a holder after seeing it this many times, 25 ms apart on average. */
const PATIENCE = 200;
const MOST_PAUSE_MS = 50;

/** `work` gets the holder's folder. */
export async function withLockOn<T>(path: string, work: (own: string) => Promise<T>): Promise<T> {
  const digest = createHash('sha256').update(basename(path)).digest('hex').slice(0, 16);
  const lock = join(dirname(path), `.${digest}.pds-lock`);
  const own = join(lock, randomBytes(6).toString('hex'));
  try {
    return await removingAfter(own, async () => {
      await acquire(lock, own).catch((error) => {
        throw fileError(error, 'write', path);
      });
      return work(own);
    });
  } finally {
    removeIfEmpty(lock);
  }
}

/** Whoever finds only its own folder holds the lock. Two that arrive together both step back. */
async function acquire(lock: string, own: string): Promise<void> {
  const sightings = new Map<string, number>();
  for (;;) {
    try {
      if (namesIn(lock).length === 0) {
        mkdirSync(own, { recursive: true });
        if (`${namesIn(lock)}` === basename(own)) return;
        rmdirSync(own);
      }
      for (const holder of namesIn(lock)) {
        const seen = (sightings.get(holder) ?? 0) + 1;
        sightings.set(holder, seen);
        if (seen > PATIENCE) rmSync(join(lock, holder), { recursive: true, force: true });
      }
    } catch (error) {
      // Another process removed the empty lock, or the holder has woken up.
      if (!hasCode(error, 'ENOENT') && !hasCode(error, 'ENOTEMPTY')) throw error;
    }
    await setTimeout(Math.random() * MOST_PAUSE_MS);
  }
}

export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    if (isAbsence(error)) return [];
    throw error;
  }
}

export function removeIfEmpty(folder: string): void {
  try {
    rmdirSync(folder);
  } catch {
    // It has other files, or is gone already.
  }
}
