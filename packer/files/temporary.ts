// Files and folders that last only as long as a piece of work.
import { randomUUID } from 'node:crypto';
import { mkdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onExit } from 'signal-exit';
import { onFile } from './errors.ts';

/** Runs `work`, and then removes `path`, even if a signal ends the process first. */
export async function removingAfter<T>(path: string, work: () => Promise<T>): Promise<T> {
  const remove = (): void => rmSync(path, { recursive: true, force: true });
  const stopWatching = onExit(remove);
  try {
    return await work();
  } finally {
    remove();
    stopWatching();
  }
}

export function withTemporaryFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = join(tmpdir(), `pds-${randomUUID()}`);
  return removingAfter(folder, () => {
    onFile('write', tmpdir(), () => mkdirSync(folder, { mode: 0o700 }));
    return work(folder);
  });
}
