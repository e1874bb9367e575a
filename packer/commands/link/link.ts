// `pds link`: commits one head over staged shards.

import { isDeepStrictEqual } from 'node:util';
import { InputError } from '../../../shared/errors.ts';
import type { Shard } from '../../../shared/format/links.ts';
import { compact } from '../../../shared/json/text.ts';
import { checkOptions } from '../../../shared/options.ts';
import { inParallel } from '../../../shared/parallel.ts';
import { isLinked, type Value } from '../../../shared/table/table.ts';
import type { AllowOptions } from '../../allow.ts';
import { Output } from '../../files/output.ts';
import { type JsonFiles, mergedMetadata, metadataFrom } from '../../inputs/metadata.ts';
import { originOf, readBytes } from '../../inputs/text/bytes.ts';
import { decoded } from '../../inputs/text/encoding.ts';
import { cleanText, eachLine, startOf } from '../../inputs/text/lines.ts';
import { JOB_OPTIONS, Job } from '../../job.ts';
import type { Destination } from '../../publish/backend.ts';
import { draftOfHead } from '../../publish/drafts.ts';
import { withLocation } from '../../publish/location.ts';
import { publish, type Transaction } from '../../publish/publish.ts';
import { asStored, commonRecipe, NO_RECIPE, type Recipe } from '../../recipe/recipe.ts';
import { recipeOf } from '../../recipe/stored.ts';
import { wholeOf } from '../../rows/place.ts';
import { BUCKET_OPTIONS } from '../../stores/target.ts';
import { describeShard, openIn, patchShard, type ShardFolder, withoutEmpty } from '../../writer/shards.ts';
import type { PackOptions } from '../pack/options.ts';
import { checkStaged, inOrder, lastKeyBefore, type Named } from './checks.ts';
import { type Receipt, type Staged, stagedIn } from './receipt.ts';
import { type StageOptions, stageTable, withShard } from './stage.ts';

export interface LinkOptions extends StageOptions, AllowOptions, Pick<PackOptions, 'meta'> {
  /** In a bucket: keep this many versions, the live one among them. */
  keep?: number;
  /** Keep the live shards too. */
  add?: boolean;
}

export interface LinkSummary {
  url: string;
  version: string;
  shards: number;
  keys: number;
  /** The versions that `keep` deleted. */
  pruned: string[];
  warnings: string[];
}

/** An input is a receipt, the path of a `.pds` file, which is staged first, or the path of a file of receipts. */
export async function link(
  inputs: readonly (string | Receipt)[],
  url: string,
  options: LinkOptions = {},
): Promise<LinkSummary> {
  if (!Array.isArray(inputs)) throw new InputError('link takes an array of receipts or paths');
  checkOptions('link', options, [
    ...BUCKET_OPTIONS,
    ...JOB_OPTIONS,
    'meta',
    'keep',
    'add',
    'verify',
    'allow',
  ]);
  const job = new Job(options);
  return withLocation(url, { ...options, mayBeNew: true }, async (location) => {
    const given = options.meta === undefined ? undefined : await metadataFrom(options.meta, jsonFiles(job));
    const staged = await stagedFrom(inputs, location, job, options);
    const summary = await publish(
      location,
      { keep: options.keep, allow: options.allow, isDerived: options.add },
      job,
      async (transaction) => {
        const live = await liveShards(transaction, options);
        const shards = await settled(
          [...live.shards, ...(await taken(transaction, staged))],
          transaction,
          job,
        );
        // As `pack` merges that of archives.
        const metadata =
          given ?? [...live.sources, ...staged].map((one) => one.metadata).reduce(mergedMetadata);
        const draft = await draftOfHead(
          {
            folder: transaction.files.folder,
            shards,
            metadata,
            recipe: recipeOfShards([...live.sources, ...staged]),
          },
          live.shards.length > 0 ? 'update' : 'replacement',
        );
        const { version, pruned } = await transaction.commit(draft);
        const keys = shards.reduce((sum, { keyCount }) => sum + keyCount, 0);
        return { url: location.name, version, shards: shards.length, keys, pruned };
      },
    );

    return { ...summary, warnings: location.store.warnings };
  });
}

function jsonFiles(job: Job): JsonFiles {
  return {
    readJsonText: (path, encoding) =>
      cleanText(decoded(readBytes(path, job, Output.unused()), encoding, startOf(path))),
  };
}

async function stagedFrom(
  inputs: readonly (string | Receipt)[],
  location: Destination,
  job: Job,
  options: LinkOptions,
): Promise<Staged[]> {
  const [staged, files]: [Staged[], Named[]] = [[], []];
  for (const [i, input] of inputs.entries()) {
    if (typeof input !== 'string')
      staged.push(stagedIn(input, { origin: 'receipts', line: i + 1, column: 0 }));
    else if (/\.pds$/i.test(input))
      files.push({
        source: input,
        shard: await withShard(input, (table) =>
          describeShard(table, [{ name: '', length: table.tail.size }]),
        ),
      });
    else
      await eachLine(jsonFiles(job).readJsonText(input, 'utf-8'), originOf(input), (line, place) => {
        if (line.length > 0) staged.push(stagedIn(Buffer.from(line).toString(), place));
      });
  }
  if (staged.length + files.length === 0)
    throw new InputError('there are no shards to link, so nothing was changed');
  // An overlap is found before anything is sent.
  for (const { source } of inOrder([...staged, ...files]).filter((one) => files.includes(one)))
    staged.push(await withShard(source, (table) => stageTable(table, source, location, options, job)));
  return inOrder(staged);
}

async function liveShards(
  { state, files, location, withTable }: Transaction,
  { add }: LinkOptions,
): Promise<{ shards: Named[]; sources: Pick<Staged, 'metadata' | 'recipe'>[] }> {
  if (!state.live || !add) return { shards: [], sources: [] };
  return withTable(async (table) => {
    if (!isLinked(table) || table.links.folder !== files.folder)
      throw new InputError(
        `--add keeps the shards that \`pds link\` put at ${location.name}, and that has none; link all of them`,
      );
    const [source, recipe] = ['the live archive', await recipeOf(table)];
    if (recipe.derived.length > 0)
      throw new InputError(
        `${location.name} has an index, which wouldn't cover the new shards; link all of them, packed without it`,
      );
    return {
      shards: table.links.shards.map((shard) => ({ shard, source })),
      sources: [{ metadata: compact(await table.metadata()), recipe }],
    };
  });
}

async function taken({ location, files }: Transaction, staged: Staged[]): Promise<Named[]> {
  files.startClock();
  const now = await location.backend.now?.();
  return inParallel(staged, async (one) => {
    const file = await files.take(one.shard.files[0], await checkStaged(location, one), now);
    return { ...one, shard: { ...one.shard, files: [file] } };
  });
}

/** A last value whose name is a folder in the next shard is moved by a small patch, so that readers needn't know of it. */
async function settled(given: Named[], { location, files: sink }: Transaction, job: Job): Promise<Shard[]> {
  const folder: ShardFolder = { source: location.store.source(location.key), sink };
  const shards = withoutEmpty(inOrder(given).map(({ shard }) => shard));
  for (const [i, shard] of shards.entries()) {
    const key = lastKeyBefore(shard, shards[i + 1]);
    if (key === shard.last) continue;
    const table = await openIn(folder, shard);
    const { bytes } = (await table.read(shard.last)) as Value;
    const row = {
      key,
      givenKey: key,
      length: bytes.length,
      sequence: 0,
      place: wholeOf(location.name),
      value: () => bytes,
    };
    shards[i] = (
      await patchShard([shard, table], { rows: () => [row], remove: new Set() }, folder, job)
    ).shard;
  }
  return shards;
}

function recipeOfShards(sources: Pick<Staged, 'recipe'>[]): Recipe | undefined {
  const recipe = asStored({ ...commonRecipe(sources.map((one) => one.recipe)), derived: [] });
  return isDeepStrictEqual(recipe, NO_RECIPE) ? undefined : recipe;
}
