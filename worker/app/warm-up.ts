// Rehearses the app's own code at start-up, and the queries that its bundled archives can answer.
import { mayHave } from '../../shared/format/manifest.ts';
import { viewOf } from '../../shared/sources/bytes.ts';
import type { Codec } from '../../shared/zstd/codec.ts';
import { LISTINGS, LOOKUPS, SEARCHES } from '../start-up/rehearsals.ts';
import { isStartingUp, type Rehearsal, rehearse, stageFor } from '../start-up/rehearse.ts';
import { buildApp } from './app.ts';

/** The kind of derived data that each needs, and the same as a request. */
const REQUESTS: [kind: string, Rehearsal, path: string][] = [
  ['', LOOKUPS[1], 'sample'],
  ['search', SEARCHES, '?search=edge+pa'],
  ['columns', LISTINGS, '?find&kind=a&size[gte]=3&sort=-size&facets=kind'],
];
const asked = new Set<string>();

/** Global scope allows no body, so these are HEAD requests. */
export async function warmUp(codec: Codec, bundled: unknown[]): Promise<Response[]> {
  const archives = bundled.map(viewOf).filter((bytes) => bytes !== undefined);
  const due = REQUESTS.filter(
    ([kind]) => !asked.has(kind) && (!kind || archives.some((bytes) => mayHave(kind, bytes))),
  );
  if (!isStartingUp()) return [];
  for (const [kind] of due) asked.add(kind);
  return Promise.all(
    due.map(async ([, rehearsal, path]) => {
      await rehearse(codec, rehearsal);
      const { isolate, storage } = stageFor(codec, rehearsal);
      const app = buildApp({ ...isolate, storageFor: () => storage }, { requireToken: false });
      return app.fetch(new Request(`https://pds-edge.invalid/a/${path}`, { method: 'HEAD' }), {});
    }),
  );
}
