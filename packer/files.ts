import { randomUUID } from 'node:crypto';
import { mkdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { onExit } from 'signal-exit';
import { InputError, StorageError } from '../shared/errors.ts';
import { printable } from '../shared/key.ts';

/** What a user mends by giving another path. Anything else is the disk's failure. */
const BAD_PATH = [
  'ENOENT',
  'ENOTDIR',
  'EISDIR',
  'EEXIST',
  'EACCES',
  'EPERM',
  'EROFS',
  'ELOOP',
  'ENAMETOOLONG',
];

/** Gives a system call's error a type, the path and plain words. Other errors pass through. */
export function fileError(cause: unknown, verb: 'read' | 'write', path: string): unknown {
  if (!(cause instanceof Error) || !('syscall' in cause)) return cause;
  const { code = '', errno = 0 } = cause as NodeJS.ErrnoException;
  const message = `can't ${verb} ${printable(path)}: ${getSystemErrorMap().get(errno)?.[1] ?? code}`;
  return BAD_PATH.includes(code) ? new InputError(message) : new StorageError(message, { cause });
}

export function onFile<T>(verb: 'read' | 'write', path: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw fileError(error, verb, path);
  }
}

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
