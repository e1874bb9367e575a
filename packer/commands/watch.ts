// `pds pack --watch`: packs again whenever an input changes.

import { existsSync, statSync } from 'node:fs';
import { basename, join, resolve, sep } from 'node:path';
import { type FSWatcher, watch as watchFiles } from 'chokidar';
import { InputError } from '../../shared/errors.ts';
import { STDIN } from '../inputs/text/bytes.ts';
import { FILES_FOLDER } from '../pages/shipping.ts';
import { isUrl } from '../stores/target.ts';
import type { PackOptions } from './pack/options.ts';

/** An editor's save is several events. They count as one if they come this close together. */
const QUIET_MS = 25;
const POLL_MS = 250;
/** The watcher drops a file's second change if that follows the first at once, as a formatter's does. Its raw events have both. */
const ECHO_MS = 200;
/** What a pack itself makes and removes beside its output. */
const OWN_FILE = /(^|[\\/])\.(pds-[\da-f-]+\.tmp|[\da-f]+\.pds-lock)([\\/]|$)/;

/** The local files and folders that a pack reads. */
export function pathsRead(inputs: string[], { meta, dictionary }: PackOptions): string[] {
  const others = [typeof meta === 'string' && meta.startsWith('@') && meta.slice(1), dictionary];
  return [...inputs, ...others.filter((path) => typeof path === 'string')].filter((path) => !isUrl(path));
}

export interface Watched {
  /** They may change during a run. */
  paths(): string[];
  output?: string;
  assets?: string;
  /** Further files and folders that a run writes, and that must not cause another. */
  written?(): string[];
}

export interface Watcher {
  /** As if something had changed. */
  run(): void;
  close(): Promise<void>;
}

/**
 * Calls `run` now, and after each change, one call at a time, until it is closed. `run` must not throw. If it changes
 * the paths, it can have the new ones watched at once, so that no edit during the rest of it is missed.
 */
export async function watch(
  watched: Watched,
  run: (watchNewPaths: () => Promise<void>) => Promise<void>,
): Promise<Watcher> {
  const { paths, output } = watched;
  if (paths().includes(STDIN)) throw new InputError("--watch can't read stdin again; give it files");
  if (output && paths().some((path) => resolve(path) === resolve(output)))
    throw new InputError('--watch needs an output that is not also an input');

  let [running, isQueued, isClosed] = [Promise.resolve(), false, false];
  let timer: NodeJS.Timeout | undefined;
  let watcher: FSWatcher | undefined;
  /** What each given path was when the watcher started, and each folder below those when it was found. */
  let [tops, folders] = [new Map<string, string>(), new Map<string, string>()];
  const isOwn = ownFilesOf(watched);
  const enqueueSoon = (): void => {
    clearTimeout(timer);
    timer = setTimeout(enqueue, QUIET_MS);
  };
  function enqueue(): void {
    if (isQueued) return;
    isQueued = true;
    running = running.then(async () => {
      // A folder's watcher ends with that folder, and builds and `git checkout` often delete one and make it again.
      if (!isClosed && (hasChanged(tops) || hasChanged(folders))) await restart();
      isQueued = false;
      if (!isClosed) await run(watchNewPaths);
      await watchNewPaths();
    });
  }
  async function watchNewPaths(): Promise<void> {
    if (!isClosed && `${[...tops.keys()]}` !== `${[...new Set(paths())]}`) await restart();
  }
  async function restart(): Promise<void> {
    [tops, folders] = [new Map(paths().map((path) => [path, identityOf(path)])), new Map()];
    await watcher?.close();
    if (tops.size === 0) return;
    let isReady = false;
    /** When each name's last change was reported. */
    const reported = new Map<string, number>();
    const started = watchFiles([...tops.keys()], { ignored: isOwn })
      .on('addDir', (path) => void (folders.has(path) || folders.set(path, identityOf(path))))
      .on('all', (_, path) => {
        if (!isReady) return;
        reported.set(basename(path), performance.now());
        enqueueSoon();
      })
      // A folder that is replaced by one with the same names may cause no other event.
      .on('raw', (event, name, details) => {
        const path = join((details as { watchedPath?: string }).watchedPath ?? '', name ?? '');
        if (performance.now() - (reported.get(basename(path)) ?? -Infinity) < ECHO_MS) enqueueSoon();
        if (event === 'rename' && folders.has(path) && folders.get(path) !== identityOf(path)) enqueueSoon();
      });
    watcher = started;
    await new Promise<void>((ready, fail) => started.on('ready', ready).on('error', fail));
    isReady = true;
  }
  await restart();

  const poll = setInterval(() => hasChanged(tops) && enqueue(), POLL_MS);
  enqueue();
  await running;
  return {
    run: enqueue,
    async close() {
      isClosed = true;
      clearInterval(poll);
      clearTimeout(timer);
      await running;
      await watcher?.close();
    },
  };
}

function hasChanged(identities: Map<string, string>): boolean {
  return [...identities].some(([path, identity]) => identity !== identityOf(path));
}

function identityOf(path: string): string {
  const stats = existsSync(path) ? statSync(path, { throwIfNoEntry: false }) : undefined;
  return stats ? `${stats.ino} ${stats.birthtimeMs}` : '';
}

function ownFilesOf({ output, assets, written }: Watched): (path: string) => boolean {
  const own = output ? [resolve(output), `${resolve(output)}.parts`] : [];
  if (output && assets) own.push(resolve(assets, `${basename(output)}.parts`), resolve(assets, FILES_FOLDER));
  return (path) =>
    OWN_FILE.test(path) ||
    [...own, ...(written?.() ?? [])].some((one) => `${resolve(path)}${sep}`.startsWith(one + sep));
}
