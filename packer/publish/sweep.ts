// Every sweep has one shape. It refuses if anything is uncertain, builds one set of what is in use, and makes one plan.
// Then it carries that plan out or, for a dry run, only gives it. disk/sweep.ts and bucket/sweep.ts make the plans.
import { StorageError } from '../../shared/errors.ts';
import { inParallel } from '../../shared/parallel.ts';
import type { ListedObject, Store } from '../stores/store.ts';

/** The objects to remove, in groups. No group starts before the one before it has gone. */
export type SweepPlan = ListedObject[][];

/** Gives the objects that went, or would go. */
export async function carryOut(store: Store, plan: SweepPlan, isDryRun = false): Promise<ListedObject[]> {
  if (!isDryRun) for (const group of plan) await inParallel(group, ({ key }) => store.delete(key));
  return plan.flat();
}

export function uncertain(reason: string, wayOut: string): StorageError {
  return new StorageError(
    `nothing was removed, since it can't be told which files are in use: ${reason}. To go on, ${wayOut}`,
  );
}
