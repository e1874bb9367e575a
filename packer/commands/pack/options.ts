// The options of a pack.

import { FIND_OPTIONS, type FindOptions } from '../../derived/columns/settings.ts';
import { SEARCH_OPTIONS, type SearchIndexOptions } from '../../derived/search/settings.ts';
import { INPUT_OPTIONS, type ReadInputOptions } from '../../inputs/options.ts';
import type { ReadingOptions } from '../../inputs/read-all.ts';
import { REFINE_OPTIONS } from '../../inputs/refine/options.ts';
import { JOB_OPTIONS, type JobOptions } from '../../job.ts';
import { BUCKET_OPTIONS } from '../../stores/target.ts';
import { WRITE_OPTIONS, type WriteOptions } from '../../writer/options.ts';

export interface PackOptions<Checked = unknown>
  extends ReadInputOptions,
    WriteOptions,
    SearchIndexOptions,
    FindOptions,
    JobOptions,
    ReadingOptions<Checked> {
  /** A zstd dictionary to use in place of training: its bytes, its file, or an archive that has one. */
  dictionary?: Uint8Array | string;
}

export const PACK_OPTIONS = [
  ...INPUT_OPTIONS,
  ...REFINE_OPTIONS,
  ...SEARCH_OPTIONS,
  ...FIND_OPTIONS,
  ...WRITE_OPTIONS,
  ...BUCKET_OPTIONS,
  ...JOB_OPTIONS,
  'meta',
  'dictionary',
] as const;
