// `pds update`: changes some keys of an archive, and sends only those.

import { decodeKey } from '../../../shared/key.ts';
import { checkChoice, checkOptions } from '../../../shared/options.ts';
import type { Table } from '../../../shared/table/table.ts';
import { allowancesIn } from '../../allow.ts';
import type { RecordChanges } from '../../derived/changes.ts';
import { Output } from '../../files/output.ts';
import type { PackInput } from '../../inputs/read-all.ts';
import { Job } from '../../job.ts';
import { checkLocation, withLocation } from '../../publish/location.ts';
import { withTable } from '../../reader/open.ts';
import { DUPLICATE_POLICIES } from '../../rows/duplicates.ts';
import { applyChanges, foresee, type PatchReport } from './apply.ts';
import { UPDATE_OPTIONS, type UpdateOptions } from './options.ts';
import { UpdateRequest } from './request.ts';
import { tidier } from './tidy.ts';

export interface UpdateSummary extends PatchReport {
  /** The version that is live now. */
  version: string;
  /** The versions that `keep` deleted. */
  pruned: string[];
}

/**
 * Takes `options.remove` out of the archive at a bucket's URL or a path, and then adds or replaces the input's keys, which
 * are read as the archive's recipe says. Readers get all of the change or none, and two updates at once both land.
 */
export async function update<Checked = unknown>(
  location: string,
  input: PackInput = [],
  options: UpdateOptions<Checked> = {},
): Promise<UpdateSummary> {
  checkOptions('update', options, UPDATE_OPTIONS);
  checkChoice('onDuplicate', options.onDuplicate, DUPLICATE_POLICIES);
  const job = new Job(options);
  const isInBucket = checkLocation(location, options);
  const output = isInBucket ? Output.unused() : new Output(location);
  // Without an input, no export can have failed. In a bucket, an empty archive would still be live at once.
  const isOnlyRemoval = !isInBucket && Array.isArray(input) && input.length === 0;
  const allow = isOnlyRemoval ? [...allowancesIn(options), 'empty' as const] : options.allow;
  const request = new UpdateRequest(location, input, options, output, job);
  try {
    if (options.dryRun) {
      return await withTable(location, options, async (table) => {
        const report = await foresee(table, await request.changesTo(table), job, (change, key) =>
          options.onChange?.(change, decodeKey(key)),
        );
        return {
          ...report,
          version: table.info.version,
          pruned: [],
          warnings: [...request.warnings, ...report.warnings],
        };
      });
    }
    return await withLocation(location, options, async (opened) => {
      const tidy = tidier(opened, job);
      const changesTo = async (table: Table): Promise<RecordChanges> => {
        const changes = await request.changesTo(table);
        await tidy(table);
        return changes;
      };
      const { report, outcome } = await applyChanges(opened, changesTo, { ...options, allow }, job);
      const warnings = [...request.warnings, ...report.warnings, ...opened.store.warnings];
      return { ...report, version: outcome.version, pruned: outcome.pruned, warnings };
    });
  } finally {
    request.close();
  }
}
