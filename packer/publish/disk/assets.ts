// `pack --assets`: a head's files lie beside it, as any head's do, and each has a second name among the static assets.

import { basename, dirname, join } from 'node:path';
import { FILE_NAME } from '../../../shared/format/head.ts';
import { abandonedIn } from '../../files/temporary-names.ts';
import { storedContent } from '../../stores/content.ts';
import { DiskStore } from '../../stores/disk/store.ts';
import type { DiskLocation, Location } from '../../stores/store.ts';
import { inspect } from '../inspect.ts';
import { fileKeyOf } from '../names.ts';

/** Before the commit, so that a dev server that reloads for the new head finds its files. */
export async function addAssets({ store, key }: Location, folder: string, names: string[]): Promise<void> {
  const assets = new DiskStore(dirname(folder));
  for (const name of names) {
    const [from, to] = [fileKeyOf(key, name), `${basename(folder)}/${name}`];
    const file = await store.head(from);
    if (!file || (await assets.head(to))?.size === file.size) continue;
    const source = store.source(from);
    await assets
      .put(to, { ...storedContent(source, file), path: join(store.place, from) })
      .finally(() => source.close?.());
  }
}

/** After the commit: the assets become the files of the head that is live, whichever writer's that is. */
export function syncAssets(location: DiskLocation, folder: string): Promise<void> {
  return location.store.withLock(location.key, async () => {
    const names = new Set((await inspect(location, location.key)).files);
    await addAssets(location, folder, [...names]);
    const assets = new DiskStore(dirname(folder));
    for (const { key } of await assets.list(`${basename(folder)}/`))
      if (FILE_NAME.test(basename(key)) && !names.has(basename(key))) await assets.delete(key);
    for (const { key } of abandonedIn(folder)) await assets.delete(`${basename(folder)}/${key}`);
  });
}
