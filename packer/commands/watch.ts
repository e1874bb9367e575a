// `pds pack --watch`: packs again whenever an input changes.

import { basename, resolve, sep } from 'node:path';
import { InputError } from '../../shared/errors.ts';
import { TreeWatcher } from '../files/tree-watcher.ts';
import { STDIN } from '../inputs/text/bytes.ts';
import { FILES_FOLDER } from '../pages/shipping.ts';
import { isUrl } from '../stores/target.ts';
import type { PackOptions } from './pack/options.ts';

/** An editor's save is several events. They count as one if they come this close together. */
const QUIET_MS = 25;
const POLL_MS = 250;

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
  /** Hears of a folder that can't be watched. */
  failed(error: Error): void;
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
  const tree = new TreeWatcher(ownFilesOf(watched), watched.failed, () => {
    clearTimeout(timer);
    timer = setTimeout(enqueue, QUIET_MS);
  });
  const watchNewPaths = async (): Promise<void> => {
    if (!isClosed) tree.watch(paths());
  };
  function enqueue(): void {
    if (isQueued) return;
    isQueued = true;
    running = running.then(async () => {
      // The change may have made a folder, or replaced one.
      await watchNewPaths();
      isQueued = false;
      const before = `${paths()}`;
      if (!isClosed) await run(watchNewPaths);
      if (before !== `${paths()}`) await watchNewPaths();
    });
  }

  const poll = setInterval(() => tree.hasReplacedTop() && enqueue(), POLL_MS);
  enqueue();
  await running;
  return {
    run: enqueue,
    async close() {
      isClosed = true;
      clearInterval(poll);
      clearTimeout(timer);
      await running;
      tree.watch([]);
    },
  };
}

function ownFilesOf({ output, assets, written }: Watched): (path: string) => boolean {
  const own = output ? [resolve(output), `${resolve(output)}.parts`] : [];
  if (output && assets) own.push(resolve(assets, `${basename(output)}.parts`), resolve(assets, FILES_FOLDER));
  return (path) =>
    OWN_FILE.test(path) ||
    [...own, ...(written?.() ?? [])].some((one) => `${resolve(path)}${sep}`.startsWith(one + sep));
}
