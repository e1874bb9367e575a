// `pds pack --watch`: packs again whenever an input changes.

import { existsSync, statSync } from 'node:fs';
import { basename, resolve, sep } from 'node:path';
import { type FSWatcher, watch as watchFiles } from 'chokidar';
import { InputError } from '../../shared/errors.ts';
import { STDIN } from '../inputs/text/bytes.ts';
import { isUrl } from '../stores/target.ts';
import type { PackOptions } from './pack.ts';

/** An editor's save is several events. They count as one if they come this close together. */
const QUIET_MS = 50;
const POLL_MS = 250;
/** What a pack itself makes and removes beside its output. */
const OWN_FILE = /(^|[\\/])\.(pds-[\da-f-]+\.tmp|[\da-f]+\.pds-lock)([\\/]|$)/;

/** The local files and folders that a pack reads. */
export function pathsRead(inputs: string[], { meta, dictionary }: PackOptions): string[] {
  const others = [typeof meta === 'string' && meta.startsWith('@') && meta.slice(1), dictionary];
  return [...inputs, ...others.filter((path) => typeof path === 'string')].filter((path) => !isUrl(path));
}

export interface Watched {
  paths: string[];
  output: string;
  assets?: string;
}

/** Calls `run` now, and after each change, one call at a time, until it is closed. `run` must not throw. */
export async function watch(watched: Watched, run: () => Promise<void>): Promise<{ close(): Promise<void> }> {
  const { paths } = watched;
  if (paths.includes(STDIN)) throw new InputError("--watch can't read stdin again; give it files");
  if (paths.some((path) => resolve(path) === resolve(watched.output)))
    throw new InputError('--watch needs an output that is not also an input');

  let [running, isQueued, isClosed] = [Promise.resolve(), false, false];
  let timer: NodeJS.Timeout | undefined;
  let identities = '';
  let watcher: FSWatcher | undefined;
  const enqueue = (): void => {
    if (isQueued) return;
    isQueued = true;
    running = running.then(async () => {
      // A watcher ends with the folder that it watches, and a build often deletes its output and makes it again.
      if (!isClosed && identities !== identitiesOf(paths)) await restart();
      isQueued = false;
      if (!isClosed) await run();
    });
  };
  async function restart(): Promise<void> {
    identities = identitiesOf(paths);
    await watcher?.close();
    const started = watchFiles(paths, { ignoreInitial: true, ignored: ownFilesOf(watched) }).on('all', () => {
      clearTimeout(timer);
      timer = setTimeout(enqueue, QUIET_MS);
    });
    watcher = started;
    await new Promise<void>((ready, fail) => started.on('ready', ready).on('error', fail));
  }
  await restart();
  const poll = setInterval(() => identities === identitiesOf(paths) || enqueue(), POLL_MS);
  enqueue();
  await running;
  return {
    async close() {
      isClosed = true;
      clearInterval(poll);
      clearTimeout(timer);
      await running;
      await watcher?.close();
    },
  };
}

function identitiesOf(paths: string[]): string {
  return paths
    .map((path) => (existsSync(path) ? statSync(path, { throwIfNoEntry: false }) : undefined))
    .map((stats) => stats && `${stats.ino} ${stats.birthtimeMs}`)
    .join();
}

function ownFilesOf({ output, assets }: Watched): (path: string) => boolean {
  const written = resolve(output);
  const folders = [`${written}.parts`, ...(assets ? [resolve(assets, `${basename(written)}.parts`)] : [])];
  return (path) =>
    OWN_FILE.test(path) ||
    resolve(path) === written ||
    folders.some((folder) => `${resolve(path)}${sep}`.startsWith(folder + sep));
}
