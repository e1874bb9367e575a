// `pds publish`: builds a config's archives, and sends what differs to their buckets.
import { writeFileSync } from 'node:fs';
import { dirname, relative } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { ArchiveNotFoundError, InputError } from '../../shared/errors.ts';
import { printable } from '../../shared/key.ts';
import { nearestAdvice } from '../../shared/options.ts';
import type { Table } from '../../shared/table/table.ts';
import { type AllowOptions, allowancesIn, emptyingProblem } from '../allow.ts';
import { onFile } from '../files/errors.ts';
import { Job, type JobOptions } from '../job.ts';
import { withTable } from '../reader/open.ts';
import { recipeOf } from '../recipe/stored.ts';
import type { BucketOptions } from '../stores/target.ts';
import { type FoundConfig, unboundAmong, wranglerConfigFor } from './build/bindings.ts';
import { type Built, build } from './build/build.ts';
import { loadProject } from './build/load-config.ts';
import type { ArchivePlan } from './build/project.ts';
import { bucketOptionsOf, type Publishing } from './build/publish-option.ts';
import { References } from './build/references.ts';
import { differences } from './diff.ts';
import { ConfigFile } from './init/config-file.ts';
import { bindBucket } from './init/edit-config.ts';
import { textOf } from './init/project.ts';
import { sendArchive, type UploadSummary } from './upload/upload.ts';

export interface PublishRequest extends BucketOptions, JobOptions, AllowOptions {
  /** The config's absolute path. */
  config: string;
  /** Without any, all that have `publish`. */
  names: string[];
  dryRun?: boolean;
}

/** What a publish would do to the records. */
export type Foreseen = { url: string; isNew: boolean; hasOtherOptions: boolean } & Record<
  'added' | 'changed' | 'removed',
  number
>;

export interface PublishListener {
  note(text: string): void;
  built(built: Built): void;
  published(name: string, summary: UploadSummary | Foreseen): void;
}

/** All are built before any is sent, and an archive is sent after those that it refers to. */
export async function publishConfig(
  { config, names, dryRun, ...options }: PublishRequest,
  listener: PublishListener,
): Promise<void> {
  const [project, wrangler] = [await loadProject(config), await wranglerConfigFor(dirname(config))];
  const chosen = chosenAmong(project.archives, names);
  if (!dryRun) for (const note of bindBuckets(chosen, wrangler)) listener.note(note);
  const { onProgress, signal } = options;
  await build({ config, project, onProgress, signal, isForData: true }, listener.built);
  await new References(project.archives, options).checkBeside(chosen).catch((error) => {
    if (error instanceof InputError || error instanceof ArchiveNotFoundError)
      error.message +=
        '\nThe archives that refer to each other would no longer agree, so publish them together';
    throw error;
  });
  for (const { name, output, publish } of chosen as (ArchivePlan & { publish: Publishing })[]) {
    const own = { ...options, ...bucketOptionsOf(publish, options) };
    listener.published(
      name,
      await (dryRun
        ? foresee(output, publish.to, own)
        : sendArchive(output, publish.to, { ...own, keep: publish.keep }, true)),
    );
  }
}

function chosenAmong(archives: ArchivePlan[], names: string[]): ArchivePlan[] {
  const advice = (name: string): string => `give it publish: { to: 'r2://BUCKET/${name}.pds', keep: 5 }`;
  for (const name of names) {
    const plan = archives.find((one) => one.name === name);
    if (!plan)
      throw new InputError(
        `the config has no archive ${printable(name)}; ${nearestAdvice(
          name,
          archives.map((one) => one.name),
        )}`,
      );
    if (!plan.publish)
      throw new InputError(`${name} is shipped with the Worker; to keep it in a bucket, ${advice(name)}`);
  }
  const chosen = archives.filter(
    ({ name, publish }) => publish && (names.length === 0 || names.includes(name)),
  );
  if (chosen.length > 0) return chosen;
  throw new InputError(
    `no archive of the config is published; for ${archives[0].name}, ${advice(archives[0].name)}`,
  );
}

/** Adds the bindings that wrangler's config lacks, and says so. */
function bindBuckets(plans: ArchivePlan[], wrangler: FoundConfig): string[] {
  const { path } = wrangler;
  const buckets = new Map(
    unboundAmong(plans, wrangler).map(({ publish }) => [
      `${publish?.target.bucket} ${publish?.binding}`,
      publish as Publishing,
    ]),
  );
  if (!path || buckets.size === 0) return [];
  const file = new ConfigFile(relative('.', path), textOf(path));
  const notes = [...buckets.values()].flatMap(({ target: { bucket }, binding: asked }) => {
    const { binding, notes: own } = bindBucket(file, bucket, asked);
    return [`${file.name} now binds the bucket ${bucket} as ${binding}`, ...own];
  });
  onFile('write', path, () => writeFileSync(path, file.text));
  return notes;
}

function foresee(
  file: string,
  url: string,
  options: BucketOptions & JobOptions & AllowOptions,
): Promise<Foreseen> {
  return withTable(file, {}, async (built) => {
    const counts = { url, isNew: false, hasOtherOptions: false, added: 0, changed: 0, removed: 0 };
    try {
      await withTable(url, options, async (live) => {
        if (built.info.keyCount === 0 && live.info.keyCount > 0 && !allowancesIn(options).includes('empty'))
          throw new InputError(emptyingProblem(url));
        counts.hasOtherOptions = !isDeepStrictEqual(await optionsOf(live), await optionsOf(built));
        for await (const { change } of differences(live, built, new Job(options))) counts[change]++;
      });
      return counts;
    } catch (error) {
      if (error instanceof ArchiveNotFoundError)
        return { ...counts, isNew: true, added: built.info.keyCount };
      throw error;
    }
  });
}

async function optionsOf(table: Table): Promise<unknown[]> {
  return [await recipeOf(table), Buffer.from(await table.metadata()), table.info.dense];
}
