// `pds stage`: puts a shard among an archive's files. No head names it yet, so no reader sees it.

import { InputError } from '../../../shared/errors.ts';
import { isIndex } from '../../../shared/format/manifest.ts';
import { compact } from '../../../shared/json/text.ts';
import { formatKey, printable } from '../../../shared/key.ts';
import { checkOptions } from '../../../shared/options.ts';
import { shellWord } from '../../../shared/shell.ts';
import type { Table } from '../../../shared/table/table.ts';
import { JOB_OPTIONS, Job, type JobOptions } from '../../job.ts';
import type { Destination } from '../../publish/backend.ts';
import { contentOf } from '../../publish/drafts.ts';
import { withLocation } from '../../publish/location.ts';
import { fileKeyOf, STAGED_SALT } from '../../publish/names.ts';
import { NewFiles } from '../../publish/new-files.ts';
import { withTable } from '../../reader/open.ts';
import { recipeOf } from '../../recipe/stored.ts';
import { ifDenied, isConflict } from '../../stores/store.ts';
import { BUCKET_OPTIONS, type BucketOptions, isUrl } from '../../stores/target.ts';
import { describeShard } from '../../writer/shards.ts';
import { checkSound } from '../verify/verify.ts';
import { type Receipt, receiptOf, type Staged } from './receipt.ts';

/** On disk, another writer may empty the folder under this one. */
const TRIES = 5;

const UNLINKABLE: Record<string, [what: string, way: string]> = {
  search: ['search', 'with --no-search'],
  columns: ['fields for find', 'with --no-find'],
  files: ['pages with files of their own', 'without --markdown and --images'],
};

export interface StageOptions extends BucketOptions, JobOptions {
  /** Whether to check every value first. Default true. */
  verify?: boolean;
}

/** `url` is the linked archive's URL or path, which needn't exist yet. To stage a shard twice does no harm. */
export async function stage(file: string, url: string, options: StageOptions = {}): Promise<Receipt> {
  checkOptions('stage', options, [...BUCKET_OPTIONS, ...JOB_OPTIONS, 'verify']);
  const job = new Job(options);
  return withShard(file, (table) =>
    withLocation(url, { ...options, mayBeNew: true }, async (location) =>
      receiptOf(await stageTable(table, file, location, options, job)),
    ),
  );
}

export function withShard<T>(file: string, work: (table: Table) => Promise<T>): Promise<T> {
  if (isUrl(file)) throw new InputError(`a shard must be a local file, not ${printable(file)}`);
  return withTable(file, {}, async (table) => {
    const kinds = (await recipeOf(table)).derived.map((derived) =>
      isIndex(derived)
        ? [`the index ${formatKey(derived.settings.folder)}`, 'without --index']
        : UNLINKABLE[derived.kind],
    );
    if (kinds.length > 0) {
      const [what, way] = [0, 1].map((i) => [...new Set(kinds.map((kind) => kind[i]))].join(' and '));
      throw new InputError(
        `${printable(file)} has ${what}, which a linked archive can't have, since it would cover only that shard's records; pack the shards ${way}, or all of them into one archive`,
      );
    }
    if (table.info.paged && table.info.files === undefined) return work(table);
    throw new InputError(
      `a shard is one whole file with pages, which \`pds pack ${shellWord(file)} -o shard.pds\` makes of this`,
    );
  });
}

export async function stageTable(
  table: Table,
  source: string,
  location: Destination,
  options: StageOptions,
  job: Job,
): Promise<Staged> {
  if (options.verify !== false) await checkSound(table, job);
  const { store, key, name: archive, backend } = location;
  const base = await store.head(key).catch(ifDenied);
  job.begin('uploading', table.tail.size);
  for (let tries = 1; ; tries++) {
    try {
      const files = Object.assign(new NewFiles(location, job), { base, salt: STAGED_SALT });
      const file = await files.put(contentOf(table, 0, table.tail.size));
      await backend.markStaged?.(fileKeyOf(key, file.name));
      const etag = (await store.head(fileKeyOf(key, file.name)))?.etag ?? '';
      return {
        archive,
        source,
        shard: await describeShard(table, [file]),
        etag,
        metadata: compact(await table.metadata()),
        recipe: await recipeOf(table),
      };
    } catch (error) {
      if (!isConflict(error) || tries === TRIES) throw error;
    }
  }
}
