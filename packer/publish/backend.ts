// All that differs between publishing on disk and in a bucket. location.ts chooses one of the two, once.
import type { ListedObject, Location } from '../stores/store.ts';
import type { Attempt, Draft, Outcome, PublishOptions, State } from './attempt.ts';
import type { FileNaming } from './new-files.ts';

export interface SweepRequest {
  /** In place of the grace period. It is also the user's word that no writer has been stalled for longer. */
  graceMs?: number;
  /** Only tell what would go, if this many versions were kept. */
  dryRun?: { keep: number | undefined };
}

export interface Backend extends FileNaming {
  /** The command that makes an archive here. */
  readonly firstCommand: 'pack' | 'upload';
  /** A folder from which a new file is published without a copy, if there is one. */
  readonly workFolder?: string;
  readBase(options: PublishOptions): Promise<State>;
  commit(attempt: Attempt, draft?: Draft): Promise<Outcome>;
  /** Removes what nothing needs, and gives it, with the versions that a dry run would prune. */
  sweep(request: SweepRequest): Promise<{ removed: ListedObject[]; pruned: string[] }>;
  /** The time by the store's clock. Only a bucket has this, since only there can a file be swept during a commit. */
  now?(): Promise<number>;
  /** Starts a staged shard's wait for its link, if writing its file may not have. */
  markStaged?(fileKey: string): Promise<void>;
  /** Whether a receipt that names `archive` can be for this one. */
  mayBeNamed(archive: string): boolean;
}

/** A place that an archive can be published to. */
export interface Destination extends Location {
  backend: Backend;
}
