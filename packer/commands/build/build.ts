// `pds build`: builds each archive of a config. Nobody can tell what the user's functions read, so those always run.

import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { writeIfChanged } from '../../files/write-if-changed.ts';
import { FileMemory, type KnownFiles } from '../../inputs/folder/file-memory.ts';
import type { JobOptions } from '../../job.ts';
import { ResultCache } from '../../pages/result-cache.ts';
import { isUrl } from '../../stores/target.ts';
import type { PackSummary } from '../pack/pack.ts';
import { type BuildMode, buildArchive } from './archive-builder.ts';
import { checkBound } from './bindings.ts';
import { loadProject, type Project } from './load-config.ts';
import { outputsOf } from './modules.ts';
import { prepareLoaded } from './prepare.ts';
import type { ArchivePlan } from './project.ts';
import { checkRedirects } from './redirects.ts';
import { References } from './references.ts';
import { digestOfPaths, digestOfTools, readRecord, type Stamp } from './stamp.ts';

/** Frameworks load their config several times in one build, and in child processes, which inherit this. */
const RUN_VARIABLE = '__PDS_EDGE_RUN';

export interface BuildRequest extends JobOptions {
  /** The config's absolute path. */
  config: string;
  /** The config as it has been loaded already, so that its code doesn't run twice. */
  project?: Project;
  /** In place of the config's `assets`. */
  assets?: string;
  /** The path under which those are served. */
  base?: string;
  mode?: BuildMode;
  force?: boolean;
  /** For a framework's plugin: its server and its client must get the same archive, so the functions run once for both. */
  isOncePerRun?: boolean;
  /** Whether no Worker will be made of it, so that it needs no bindings. */
  isForData?: boolean;
}

export interface Built {
  plan: ArchivePlan;
  name: string;
  output: string;
  /** The folder of static assets, if the archive has a module. */
  assets: string | undefined;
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
  const project = request.project ?? (await loadProject(request.config, request.assets));
  const { archives, digest, wrangler } = await prepareLoaded(request.config, project, request.base);
  const isShipped = (request.mode ?? 'final') === 'final' && !request.isForData;
  if (isShipped) checkBound(archives, wrangler);
  if (request.isOncePerRun) process.env[RUN_VARIABLE] ??= randomUUID();
  const run = request.isOncePerRun ? process.env[RUN_VARIABLE] + digest : randomUUID();
  const [all, references] = [[] as Built[], new References(archives)];
  for (const plan of archives) {
    all.push({
      plan,
      name: plan.name,
      output: plan.output,
      assets: plan.options.assets,
      ...(await buildOne(plan, run, request, references)),
    });
    await references.noteBuilt(plan);
    if (isShipped) checkRedirects(plan, request.base ?? '');
    onBuilt(all[all.length - 1]);
  }
  return all;
}

async function buildOne(
  plan: ArchivePlan,
  run: string,
  { config, mode = 'final', force, onProgress, signal }: BuildRequest,
  references: References,
): Promise<Pick<Built, 'files' | 'summary'>> {
  const { input, options, read, watch } = plan;
  const settings = digestOfPaths(
    [],
    [
      digestOfTools(dirname(config)),
      { ...options, schema: !options.schema, transform: !options.transform },
      !plan.publish,
    ],
  );
  const isCertain =
    Array.isArray(input) &&
    // A page may link to any file, and a reference to any record.
    ![
      options.schema,
      options.transform,
      options.markdown,
      options.images,
      ...Object.keys(plan.references),
    ].some(Boolean) &&
    ![...input, String(options.dictionary)].some(isUrl);
  const inputsAt = (takenAt: number): string =>
    digestOfPaths(isCertain ? read : [...read, ...watch], [settings, isCertain || run], takenAt);
  const outputs = (): string => digestOfPaths(outputsOf(plan), [settings, mode]);
  const stored = force ? undefined : readRecord<Stamp>(plan.stamp);
  const last = stored?.outputs === outputs() ? stored : undefined;
  const mayHold = isCertain || process.env[RUN_VARIABLE] !== undefined;
  if (last && mayHold && last.inputs === inputsAt(last.takenAt)) return { files: last.files };

  const takenAt = Date.now();
  const inputs = mayHold ? inputsAt(takenAt) : '';
  // A site's files need no parsing, so to keep them would cost as much as it saves.
  const memory = options.files
    ? undefined
    : new FileMemory(force ? undefined : readMemory(plan.memory, settings));
  let records = '';
  const isWritten = (digest: string): boolean => {
    records = digest;
    return digest === last?.records;
  };
  const summary = await buildArchive(
    plan,
    mode,
    {
      memory,
      isWritten,
      cache: new ResultCache(force ? undefined : plan.cache),
      references: references.checkOf(plan),
    },
    { onProgress, signal },
  );
  if (memory?.hasLearnt) writeIfChanged(plan.memory, serialize([settings, memory.seen]));
  const { files } = summary ?? (last as Stamp);
  writeIfChanged(
    plan.stamp,
    JSON.stringify({ takenAt, inputs, records, outputs: outputs(), files } satisfies Stamp),
  );
  return { files, summary };
}

/** Nothing, if the file is absent, unreadable or for other settings. That only costs time. */
function readMemory(path: string, settings: string): KnownFiles | undefined {
  try {
    const [own, known] = deserialize(readFileSync(path));
    return own === settings ? known : undefined;
  } catch {
    return undefined;
  }
}
