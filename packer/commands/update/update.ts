// `pds update`: changes some keys of an archive, and sends only those.

import { tmpdir } from 'node:os';
import { decodeKey } from '../../../shared/key.ts';
import { WORKER_LIMITS } from '../../../shared/limits.ts';
import { checkChoice, checkOptions } from '../../../shared/options.ts';
import { Output } from '../../files/output.ts';
import { INPUT_OPTIONS, inputOptionsFrom, type ReadInputOptions } from '../../inputs/options.ts';
import { type PackInput, pathsOf, type Reading, readAll } from '../../inputs/read-all.ts';
import type { SecondaryIndexes } from '../../inputs/records/secondary-indexes.ts';
import { REFINE_OPTIONS } from '../../inputs/refine.ts';
import { JOB_OPTIONS, Job, type JobOptions } from '../../job.ts';
import { checkLocation, withLocation } from '../../publish/location.ts';
import { withTable } from '../../reader/open.ts';
import { type Batch, ROLE, rowsIn } from '../../rows/batch.ts';
import { DUPLICATE_POLICIES, resolveRows } from '../../rows/duplicates.ts';
import { hugeWarning, KeyCounter } from '../../rows/limits.ts';
import { inputError } from '../../rows/place.ts';
import { Sorter } from '../../rows/sorter.ts';
import { BUCKET_OPTIONS } from '../../stores/target.ts';
import { Threads } from '../../threads/threads.ts';
import { defaultThreads } from '../../writer/options.ts';
import type { ChangeKind } from '../../writer/patch/edits.ts';
import type { PackOptions } from '../pack.ts';
import { adviceFor, deletionAdvice, droppedAdvice } from './advice.ts';
import { applyChanges, foresee, type PatchReport } from './apply.ts';
import { fixedIndexError, REPACK_ADVICE, type RequestedChanges } from './secondary-changes.ts';
import { tidier } from './tidy.ts';

export interface UpdateOptions<Checked = unknown>
  extends ReadInputOptions,
    JobOptions,
    Reading<Checked>,
    Pick<PackOptions, 'onDuplicate'> {
  /** In a bucket: keep this many versions, the live one among them. */
  keep?: number;
  /** Write nothing, and only report. */
  dryRun?: boolean;
  /** In a dry run, called with each key that would change. */
  onChange?: (change: ChangeKind, key: string[]) => void;
}

export interface UpdateSummary extends PatchReport {
  /** The version that is live now. */
  version: string;
  /** The versions that `keep` deleted. */
  pruned: string[];
}

const UPDATE_OPTIONS = [
  ...INPUT_OPTIONS,
  ...REFINE_OPTIONS,
  ...BUCKET_OPTIONS,
  ...JOB_OPTIONS,
  'meta',
  'onDuplicate',
  'keep',
  'dryRun',
  'onChange',
] as const;

/**
 * Takes `options.remove` out of the archive at a bucket's URL or a path, and then adds or replaces the input's keys.
 * Readers get all of the change or none, and two updates at once both land.
 */
export async function update<Checked = unknown>(
  location: string,
  input: PackInput = [],
  options: UpdateOptions<Checked> = {},
): Promise<UpdateSummary> {
  checkOptions('update', options, UPDATE_OPTIONS);
  const job = new Job(options);
  const { onDuplicate = 'error' } = options;
  checkChoice('onDuplicate', onDuplicate, DUPLICATE_POLICIES);
  const onDisk = !checkLocation(location, options);
  const { remove, ...inputOptions } = inputOptionsFrom(options);
  const sorter = new Sorter(tmpdir());
  const [huge, threads] = [new KeyCounter(), new Threads(defaultThreads())];
  let given = 0;
  try {
    const addBatch = (batch: Batch, indexing: SecondaryIndexes): void => {
      for (const { key, json, place, role } of rowsIn(batch)) {
        if (role === ROLE.loneEntry)
          throw inputError(
            place,
            `without --key, an update can't tell which record this replaces; pass it, or ${REPACK_ADVICE}`,
          );
        // Index entries are worked out later, against the archive. So an input archive's are made afresh too.
        const brought = role === ROLE.record ? indexing.holding(key) : undefined;
        if (brought?.fixed) throw fixedIndexError(brought);
        if (brought || role === ROLE.entry) continue;
        if (json.length > WORKER_LIMITS.valueBytes) huge.add(key);
        sorter.add(key, json, place);
        given++;
      }
    };
    const output = onDisk ? new Output(location) : Output.unused();
    const context = { sink: { addBatch }, output, job, threads };
    const { importer, metadata, dropped } = await readAll(
      input,
      { ...inputOptions, remove: new Set() },
      options,
      context,
    );
    const changes: RequestedChanges = {
      rows: () => resolveRows(sorter.sorted(), onDuplicate),
      remove,
      replace: importer.ruleFiles.folders,
      withdrawn: importer.drafts,
      advise: async (table) => [
        ...(await adviceFor(table, pathsOf(input) ?? [], options)),
        ...(options.files && table.info.dense ? [] : huge.warn(hugeWarning)),
      ],
      metadata,
      indexing: {
        given: importer.indexing.all,
        policy: onDuplicate,
        changesValues: options.value !== undefined || onDuplicate === 'collect',
      },
    };
    const summary = await apply(location, changes, options, job);
    return {
      ...summary,
      warnings: [
        ...importer.skipped.warnings(),
        ...importer.warnings(),
        ...summary.warnings,
        ...(dropped?.warn(droppedAdvice) ?? []),
        ...(importer.hasReadFolder && remove.size === 0 ? deletionAdvice(given, summary, onDisk) : []),
      ],
    };
  } finally {
    threads.close();
    sorter.close();
  }
}

async function apply(
  location: string,
  changes: RequestedChanges,
  options: UpdateOptions,
  job: Job,
): Promise<UpdateSummary> {
  if (options.dryRun) {
    return withTable(location, options, async (table) => {
      const report = await foresee(table, changes, job, (change, key) =>
        options.onChange?.(change, decodeKey(key)),
      );
      return { ...report, version: table.info.version, pruned: [] };
    });
  }
  return withLocation(location, options, async (opened) => {
    const { report, outcome } = await applyChanges(opened, changes, options, job, tidier(opened, job));
    const { version, pruned } = outcome;
    return { ...report, version, pruned, warnings: [...report.warnings, ...opened.store.warnings] };
  });
}
