// The errors that every source gives in the same words.
import { CorruptArchiveError, StorageError } from '../errors.ts';
import { printable } from '../key.ts';
import type { Pin } from './source.ts';

/** `evidence` matters when this keeps happening: it may be the host's fault. */
export function changed(name: string, evidence?: string): StorageError {
  return new StorageError(`${name} was replaced while it was being read${evidence ? `: ${evidence}` : ''}`, {
    code: 'archive_changed',
  });
}

/** The reader then reads the head again. If that has changed, the file only belonged to an older version. */
export function badFile(path: string, problem = 'is missing'): CorruptArchiveError {
  return new CorruptArchiveError(`the file ${printable(path)} ${problem}`);
}

/** Checks what a store gave for a range of one of a head's files. */
export function expectFile(
  { file, size }: Pin,
  foundSize: number,
  bytes: Uint8Array,
  length: number,
): Uint8Array {
  const path = file?.path ?? '';
  if (foundSize !== size) throw badFile(path, `has ${foundSize} bytes, not ${size}`);
  return expectLength(path, bytes, length);
}

export function expectLength(name: string, bytes: Uint8Array, length: number): Uint8Array {
  if (bytes.length === length) return bytes;
  throw new StorageError(`${name} gave ${bytes.length} bytes for a range of ${length}`, { transient: true });
}
