// What queries cost an isolate that has nothing cached, from a bundled head and static assets.
import type { SearchAnswer } from '../../shared/derived/search/types.ts';
import type { Cost } from './far.ts';
import { startWorker } from './workerd.ts';

/** Each request gets a library of its own, with an empty cache. */
const SOURCE = `
  import { far } from './scripts/support/far.ts';
  import { wasmCodec } from './shared/zstd/wasm.ts';
  import zstd from './shared/zstd/zstd.wasm';
  import { workerLibrary } from './worker/app/library.ts';
  import a from './data.bin';
  const codec = wasmCodec(zstd);
  export default far({ fetch: (...args) => workerLibrary(codec).createApp({ bundled: { a } }).fetch(...args) });`;

type Bundled = { data: Uint8Array; assets: string };

export function coldSearches(archive: Bundled, queries: string[]): Promise<(Cost & SearchAnswer)[]> {
  return coldAnswers(
    archive,
    queries.map((query) => `search=${encodeURIComponent(query)}`),
  );
}

/** Each of `queries` is what follows the question mark. */
export async function coldAnswers<Answer>(archive: Bundled, queries: string[]): Promise<(Cost & Answer)[]> {
  await using worker = await startWorker({
    ...archive,
    source: SOURCE,
    vars: { STORAGE_MS: '100' },
    cacheAPI: false,
  });
  const costs = [];
  for (const query of queries) {
    const response = await fetch(`${worker.url}/a/?${query}`);
    if (!response.ok) throw new Error(await response.text());
    costs.push({
      ...((await response.json()) as Answer),
      ...JSON.parse(response.headers.get('x-cost') ?? ''),
    });
  }
  return costs;
}
