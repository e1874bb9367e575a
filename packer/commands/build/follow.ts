// Builds a project now, and again whenever its config or an archive's input changes.

import { dirname } from 'node:path';
import { FileMemory } from '../../inputs/folder/file-memory.ts';
import { ResultCache } from '../../pages/result-cache.ts';
import type { PackSummary } from '../pack/pack.ts';
import { type Watcher, watch } from '../watch.ts';
import { type BuildMode, buildArchive } from './archive-builder.ts';
import { ConfigError } from './load-config.ts';
import { outputsOf } from './modules.ts';
import type { Prepared } from './prepare.ts';
import type { ArchivePlan } from './project.ts';
import { References } from './references.ts';

export interface Listener {
  /** The summary has only the warnings that the build before didn't have. */
  built(plan: ArchivePlan, summary: PackSummary): void | Promise<void>;
  /** The last good build stays. */
  failed(error: unknown): void;
}

export interface Follower extends Pick<Watcher, 'close'> {
  /** What is wrong now: with the config, or with an archive. */
  errors(): unknown[];
}

/** `sources` are the files that `load` reads, as far as that is known before it has run. */
export async function follow(
  load: () => Promise<Prepared>,
  sources: string[],
  mode: BuildMode,
  listener: Listener,
): Promise<Follower> {
  const watchers = new Map<string, Watcher>();
  /** For each archive, the others that refer to it. */
  let dependents = new Map<string, string[]>();
  let paths = sources;
  let written: string[] = [];
  /** By the archive's name, or '' for the config. */
  const errors = new Map<string, unknown>();
  const warned = new Map<string, string[]>();
  const fail = (name: string, error: unknown): void => {
    errors.set(name, error);
    listener.failed(error);
  };
  const closeArchives = async (): Promise<void> => {
    for (const watcher of watchers.values()) await watcher.close();
    watchers.clear();
  };

  function followArchive(plan: ArchivePlan, references: References): Promise<Watcher> {
    const { name, output, options, read } = plan;
    const [memory, cache] = [new FileMemory(), new ResultCache(plan.cache)];
    // What a dev server builds is never deployed.
    if (mode === 'dev') memory.refined = new Map();
    return watch(
      {
        paths: () => [...read, ...memory.linkedOutside(read)],
        output,
        assets: options.assets,
        failed: listener.failed,
      },
      async () => {
        try {
          const summary = (await buildArchive(plan, mode, {
            memory,
            cache,
            references: references.checkOf(plan),
          })) as PackSummary;
          const warnings = summary.warnings.filter((warning) => !warned.get(name)?.includes(warning));
          warned.set(name, summary.warnings);
          // Its own references have just been checked.
          for (const one of [
            name,
            ...[name, ...Object.values(plan.references)].map((target) => `references to ${target}`),
          ])
            errors.delete(one);
          await listener.built(plan, { ...summary, warnings });
          await references.noteBuilt(plan).catch((error) => fail(`references to ${name}`, error));
          // The record that another archive lacked may be there now.
          for (const other of dependents.get(name) ?? []) if (errors.has(other)) watchers.get(other)?.run();
        } catch (error) {
          fail(name, error);
        }
      },
    );
  }

  const configWatcher = await watch(
    { paths: () => paths, written: () => written, failed: listener.failed },
    async (watchNewPaths) => {
      try {
        const project = await load();
        await closeArchives();
        errors.clear();
        // The config may read the paths in `watch` as it loads, so a change to those loads it again.
        paths = [...project.sources, ...project.archives.flatMap((plan) => plan.watch)];
        // So if the folder of the outputs is deleted, all of it is made again.
        paths.push(project.listing);
        written = project.archives.flatMap((plan) => [...outputsOf(plan), dirname(plan.stamp)]);
        await watchNewPaths();
        const { archives } = project;
        const references = new References(archives);
        dependents = new Map(
          archives.map(({ name }) => [
            name,
            archives.filter((one) => Object.values(one.references).includes(name)).map((one) => one.name),
          ]),
        );
        for (const plan of archives) watchers.set(plan.name, await followArchive(plan, references));
      } catch (error) {
        if (error instanceof ConfigError) paths = [...new Set([...paths, ...error.sources])];
        fail('', error);
      }
    },
  );
  return {
    errors: () => [...errors.values()],
    async close() {
      await configWatcher.close();
      await closeArchives();
    },
  };
}
