// `pds prune`: removes the files that nothing needs any more, as every publish does.

import { ArchiveNotFoundError } from '../../shared/errors.ts';
import { Job } from '../job.ts';
import type { PublishOptions } from '../publish/attempt.ts';
import { withLocation } from '../publish/location.ts';
import { publish, type Transaction } from '../publish/publish.ts';
import type { BucketOptions } from '../stores/target.ts';

export interface PruneOptions extends BucketOptions {
  /** Seconds, in place of the grace period. */
  grace?: number;
  keep?: number;
  dryRun?: boolean;
}

export interface PruneSummary {
  /** The versions that are no longer kept. */
  pruned: string[];
  removed: { key: string; size: number }[];
  warnings: string[];
}

export function prune(given: string, options: PruneOptions = {}): Promise<PruneSummary> {
  const { keep, grace, dryRun } = options;
  const request = {
    graceMs: grace === undefined ? undefined : 1000 * grace,
    dryRun: dryRun ? { keep } : undefined,
  };
  const job = new Job();
  return withLocation(given, options, async (location) => {
    const attempt = <T>(
      publishing: PublishOptions,
      work: (transaction: Transaction) => Promise<T>,
    ): Promise<T> =>
      publish(location, publishing, job, (transaction) => {
        const { live, history } = transaction.state;
        if (live || history.versions.length > 0) return work(transaction);
        throw new ArchiveNotFoundError(`${location.name} doesn't exist`);
      });
    // Only a commit can change which versions are kept.
    const committed =
      keep && !dryRun ? [await attempt({ keep, isDerived: true }, ({ commit }) => commit())] : [];
    const steps = [...committed, await attempt({}, () => location.backend.sweep(request))];
    return {
      pruned: steps.flatMap(({ pruned }) => pruned),
      removed: steps.flatMap(({ removed }) => removed.map(({ key, size }) => ({ key, size }))),
      warnings: location.store.warnings,
    };
  });
}
