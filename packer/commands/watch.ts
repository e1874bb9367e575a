// `pds pack --watch`: packs again whenever an input changes.
import { basename, resolve, sep } from 'node:path';
import { watch as watchFiles } from 'chokidar';
import { InputError } from '../../shared/errors.ts';
import { STDIN } from '../inputs/text/bytes.ts';
import { isUrl } from '../stores/target.ts';
import type { PackOptions } from './pack.ts';

/** An editor's save is several events. They count as one if they come this close together. */
const QUIET_MS = 100;
/** What a pack itself makes and removes beside its output. */
const OWN_FILE = /(^|[\\/])\.(pds-[\da-f]+\.tmp|[\da-f]+\.pds-lock)([\\/]|$)/;

/** The local files and folders that a pack reads. */
export function pathsRead(inputs: string[], { meta, dictionary }: PackOptions): string[] {
  const others = [typeof meta === 'string' && meta.startsWith('@') && meta.slice(1), dictionary];
  return [...inputs, ...others.filter((path) => typeof path === 'string')].filter((path) => !isUrl(path));
}

/** Calls `run` now, and after each change, one call at a time. It never ends, and `run` must not throw. */
export async function watch(
  paths: string[],
  { output, assets }: { output: string; assets?: string },
  run: () => Promise<void>,
): Promise<never> {
  const written = resolve(output);
  if (paths.includes(STDIN)) throw new InputError("--watch can't read stdin again; give it files");
  if (paths.some((path) => resolve(path) === written))
    throw new InputError('--watch needs an output that is not also an input');
  const ownFolders = [`${written}.parts`, ...(assets ? [resolve(assets, `${basename(written)}.parts`)] : [])];
  const isOwn = (path: string): boolean =>
    OWN_FILE.test(path) ||
    resolve(path) === written ||
    ownFolders.some((folder) => `${resolve(path)}${sep}`.startsWith(folder + sep));

  let hasChanged = true;
  let wake = (): void => {};
  let timer: NodeJS.Timeout | undefined;
  const watcher = watchFiles(paths, { ignoreInitial: true, ignored: isOwn }).on('all', () => {
    clearTimeout(timer);
    timer = setTimeout(() => {
      hasChanged = true;
      wake();
    }, QUIET_MS);
  });
  await new Promise<void>((ready, fail) => watcher.on('ready', ready).on('error', fail));
  for (;;) {
    if (!hasChanged)
      await new Promise<void>((woken) => {
        wake = woken;
      });
    hasChanged = false;
    await run();
  }
}
