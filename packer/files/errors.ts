import { statSync } from 'node:fs';
import { getSystemErrorMap } from 'node:util';
import { hasCode, InputError, StorageError } from '../../shared/errors.ts';
import { printable } from '../../shared/key.ts';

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

/** Whether a system call failed because its path leads to nothing. */
export function isAbsence(error: unknown): boolean {
  return ['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ELOOP'].some((code) => hasCode(error, code));
}

/** Unlike `existsSync`, this doesn't take a path that it may not look at for an absent one. */
export function isPresent(path: string): boolean {
  try {
    statSync(path);
    return true;
  } catch (error) {
    if (isAbsence(error)) return false;
    throw fileError(error, 'read', path);
  }
}
