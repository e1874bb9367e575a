// Finds the archives that `pds serve` shows, and reads them.
import { readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { LruMap } from 'toad-cache';
import { ArchiveNotFoundError } from '../../../shared/errors.ts';
import type { Source } from '../../../shared/sources/source.ts';
import type { Storage } from '../../../worker/storage/storage.ts';
import { isPresent, onFile } from '../../files/errors.ts';
import { sourceFor } from '../../reader/open.ts';
import { FileSource } from '../../stores/disk/source.ts';
import { type BucketOptions, isUrl } from '../../stores/target.ts';
import { ARCHIVE_NAME, CONFIG_NAMES, findConfig, OUTPUT_FOLDER } from '../build/places.ts';
import { bucketOptionsOf } from '../build/publish-option.ts';

const MAX_OPEN_FILES = 128;

/** By name. A folder is read again at each call. */
type Places = () => Map<string, { location: string; options: BucketOptions }>;

/** Without a path they are the config's builds, which are brought up to date first. */
export async function archivesAt(
  path: string | undefined,
  options: BucketOptions,
): Promise<{ places: Places; isOne: boolean }> {
  const one = (name: string, location: string, own = options): { places: Places; isOne: true } => ({
    places: () => new Map([[name, { location, options: own }]]),
    isOne: true,
  });
  const isFile = path !== undefined && statSync(path, { throwIfNoEntry: false })?.isFile();
  const mayBeName = path !== undefined && !isFile && ARCHIVE_NAME.test(path) && CONFIG_NAMES.some(isPresent);
  const isFolderOfArchives = mayBeName && isPresent(path) && filesIn(path).size > 0;
  if (path === undefined || (mayBeName && !isFolderOfArchives)) {
    const built = await (await import('../build/build.ts')).build({
      config: findConfig('.'),
      isForData: true,
    });
    if (path === undefined)
      return {
        places: () => new Map(built.map(({ name, output }) => [name, { location: output, options }])),
        isOne: false,
      };
    const { publish, output } = built.find(({ name }) => name === path)?.plan ?? {};
    if (output) return publish ? one(path, publish.to, bucketOptionsOf(publish, options)) : one(path, output);
  }
  if (isUrl(path) || !onFile('read', path, () => statSync(path)).isDirectory())
    return one(basename(path).replace(/\.pds$/i, ''), path);
  return {
    places: () => new Map([...filesIn(path)].map(([name, location]) => [name, { location, options }])),
    isOne: false,
  };
}

function filesIn(folder: string): Map<string, string> {
  // A build calls an archive NAME.bin, which is the ending that wrangler bundles.
  const ending = basename(join(folder, '.')) === OUTPUT_FOLDER ? /\.(pds|bin)$/ : /\.pds$/;
  const names = readdirSync(folder).filter((name) => ending.test(name) && !name.startsWith('.'));
  return new Map(names.sort().map((name) => [name.replace(ending, ''), join(folder, name)]));
}

export async function storageOf(places: Places): Promise<Storage> {
  const files = new LruMap<Source>(MAX_OPEN_FILES);
  let known = places();
  for (const { location, options } of known.values())
    if (isUrl(location)) files.set(location, await sourceFor(location, options));
  return {
    id: 'files',
    kind: 'files',
    names: () => [...places().keys()],
    source(objectKey) {
      const name = objectKey.replace(/\.pds$/, '');
      if (!known.has(name)) known = places();
      const { location } = known.get(name) ?? {};
      if (!location) throw new ArchiveNotFoundError(`${objectKey} is not served`);
      const open = files.get(location);
      if (open) return open;
      // The oldest makes way.
      if (files.size === MAX_OPEN_FILES) files.first.value.close?.();
      const source = new FileSource(location);
      files.set(location, source);
      return source;
    },
  };
}
