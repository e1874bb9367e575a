// The options of an update.

import { INPUT_OPTIONS, type ReadInputOptions } from '../../inputs/options.ts';
import type { ReadingOptions } from '../../inputs/read-all.ts';
import { REFINE_OPTIONS } from '../../inputs/refine/options.ts';
import { JOB_OPTIONS, type JobOptions } from '../../job.ts';
import { BUCKET_OPTIONS } from '../../stores/target.ts';
import type { ChangeKind } from '../../writer/patch/edits.ts';
import type { PackOptions } from '../pack/options.ts';

export interface UpdateOptions<Checked = unknown>
  extends ReadInputOptions,
    JobOptions,
    ReadingOptions<Checked>,
    Pick<PackOptions, 'onDuplicate'> {
  /** In a bucket: keep this many versions, the live one among them. */
  keep?: number;
  /** The config that has the archive's schema and transform. Default: the one in the current folder. */
  config?: string;
  /** Write nothing, and only report. */
  dryRun?: boolean;
  /** In a dry run, called with each key that would change. */
  onChange?: (change: ChangeKind, key: string[]) => void;
}

export const UPDATE_OPTIONS = [
  ...INPUT_OPTIONS,
  ...REFINE_OPTIONS,
  ...BUCKET_OPTIONS,
  ...JOB_OPTIONS,
  'meta',
  'onDuplicate',
  'keep',
  'config',
  'dryRun',
  'onChange',
] as const;
