import { CorruptArchiveError, KeyNotFoundError, PdsError, StorageError } from '../../shared/errors.ts';

export const EXIT = { absent: 1, usage: 2, failure: 3 } as const;

export function exitStatusOf(error: unknown): number {
  if (error instanceof KeyNotFoundError) return EXIT.absent;
  const theirs =
    error instanceof PdsError && !(error instanceof CorruptArchiveError || error instanceof StorageError);
  return theirs ? EXIT.usage : EXIT.failure;
}
