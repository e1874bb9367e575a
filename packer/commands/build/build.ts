// `pds build`: builds each archive of a config, unless nothing that it is made from has changed.
import { dirname } from 'node:path';
import type { JobOptions } from '../../job.ts';
import type { PackSummary } from '../pack.ts';
import type { BuildMode } from './archive-builder.ts';
import { type Listed, listedOf, readListing } from './listing.ts';
import type { Project } from './load-config.ts';
import { freshStamp, lockFilesAbove, record, setStamp } from './stamp.ts';

export interface BuildRequest extends JobOptions {
  /** The config's absolute path. */
  config: string;
  /** In place of the config's `assets`. */
  assets?: string;
  mode?: BuildMode;
  force?: boolean;
}

export interface Built extends Listed {
  /** How many files it has beside its head, if it has one. */
  files: number | undefined;
  /** Undefined if the archive was up to date. */
  summary?: PackSummary;
}

/** `onBuilt` hears of each archive as it ends, so also of those before one that fails. */
export async function build(
  request: BuildRequest,
  onBuilt: (built: Built) => void = () => {},
): Promise<Built[]> {
  const { config, assets, mode = 'final', force } = request;
  const settings = JSON.stringify([config, mode]);
  // To load a config and the packer takes longer than all the rest of a build that has nothing to do.
  const listing = force ? undefined : readListing(dirname(config));
  const listed = listing?.config === config && listing.assets === assets ? listing.archives : [];
  const fresh = listed.flatMap((one) => upToDate(one, settings) ?? []);
  if (listed.length > 0 && fresh.length === listed.length) {
    for (const one of fresh) onBuilt(one);
    return fresh;
  }
  const project = await (await import('./prepare.ts')).prepare(config, assets);
  return buildProject(
    { ...project, sources: [...project.sources, ...lockFilesAbove(dirname(config))] },
    settings,
    request,
    onBuilt,
  );
}

/** `settings` is all that decides the archives, beside the project's files and variables. */
async function buildProject(
  { archives, sources, variables }: Project,
  settings: string,
  { mode = 'final', force, onProgress, signal }: Omit<BuildRequest, 'config'>,
  onBuilt: (built: Built) => void,
): Promise<Built[]> {
  const { builderOf, outputsOf } = await import('./archive-builder.ts');
  const all: Built[] = [];
  for (const plan of archives) {
    const { read, watch, isVolatile } = plan;
    const listed = listedOf(plan);
    let built = force ? undefined : upToDate(listed, settings);
    if (!built) {
      const inputs = record(
        { paths: [...sources, ...read, ...watch], variables, isVolatile },
        settingsOf(listed, settings),
      );
      const summary = await builderOf(plan, mode)({ onProgress, signal });
      // Only this build writes its outputs, so their times are enough.
      const outputs = record(
        { paths: outputsOf(plan), variables: [], isVolatile: false },
        settingsOf(listed, settings),
        Number.MAX_SAFE_INTEGER,
      );
      setStamp(plan.stamp, { inputs, outputs, files: summary.files });
      built = { ...listed, files: summary.files, summary };
    }
    all.push(built);
    onBuilt(built);
  }
  return all;
}

function upToDate(listed: Listed, settings: string): Built | undefined {
  const stamp = freshStamp(listed.stamp, settingsOf(listed, settings));
  return stamp && { ...listed, files: stamp.files };
}

function settingsOf({ output, assets }: Listed, settings: string): string {
  return JSON.stringify([settings, output, assets]);
}
