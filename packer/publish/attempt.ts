// What goes into one try at a commit, and what comes out.

import type { AllowOptions } from '../allow.ts';
import type { Job } from '../job.ts';
import type { ListedObject, Location, StoredObject } from '../stores/store.ts';
import type { Change, History } from './history.ts';
import type { NewFiles } from './new-files.ts';
import type { Payload } from './payload.ts';

export interface PublishOptions extends AllowOptions {
  keep?: number;
  /** Whether the new version is made from the live one, so that a write without a condition could undo another's. */
  isDerived?: boolean;
  /** Whether it is a whole file that needs nothing else, and so can do with credentials that can't list. */
  isPlain?: boolean;
}

/** What a commit starts from. On disk the history is empty. */
export interface State {
  live: StoredObject | undefined;
  history: History;
  /** The name of the file that holds the history. */
  historyName?: string;
  /** Set if the store couldn't be listed, so that it may have kept versions that `history` lacks. */
  isBlind?: boolean;
}

export interface Attempt extends PublishOptions {
  location: Location;
  job: Job;
  state: State;
  files: NewFiles;
  isRetry: boolean;
}

/** What is to become the live object. */
export interface Draft extends Change {
  from: Payload;
}

export interface Outcome {
  /** The version that is live now, and the one that was. */
  version: string;
  previous: string | null;
  /** Whether the draft's bytes were sent, and not found in the store. */
  sent: boolean;
  /** The versions that are no longer kept, and the objects that were deleted. */
  pruned: string[];
  removed: ListedObject[];
}
