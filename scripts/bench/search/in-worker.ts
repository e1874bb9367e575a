// What a search costs in workerd, beside loading MiniSearch's index there.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { formatBytes } from '../../../shared/amounts.ts';
import { coldSearches } from '../../support/cold-answers.ts';
import { inspect, measurable } from '../../support/inspector.ts';
import { packBytes } from '../../support/pack-bytes.ts';
import { cpuMs, residentBytes, workerdPid } from '../../support/processes.ts';
import { startWorker } from '../../support/workerd.ts';
import { type Finding, figure, interleave, median } from '../measure.ts';
import { FOLDER } from '../sets.ts';
import { IDENTITY } from '../workers.ts';
import type { Text } from './collections.ts';
import { MINISEARCH_FIELDS, miniSearchOf } from './peers.ts';
import { packAsAssets, type Site } from './sites.ts';

const STARTS = 15;
const SOURCES = {
  ours: `import a from './data.bin'; import { createApp } from '../../worker/index.ts';
    export default createApp({ bundled: { a } });`,
  mini: `import data from './data.bin'; import MiniSearch from 'minisearch';
    let index;
    export default { fetch() {
      index ??= MiniSearch.loadJSON(new TextDecoder().decode(data), ${JSON.stringify(MINISEARCH_FIELDS)});
      return Response.json({ total: index.documentCount });
    } };`,
  bare: 'export default { fetch: () => Response.json({ total: 1 }) };',
};
type Name = keyof typeof SOURCES;

function moduleOf(name: Name): string {
  writeFileSync(`${FOLDER}/search-${name}.js`, SOURCES[name]);
  return `./${FOLDER}/search-${name}.js`;
}

/** Gives the CPU that it took. */
async function search(url: string, pid: number, query: string): Promise<number> {
  const started = cpuMs(pid);
  const response = await fetch(`${url}/a/?search=${encodeURIComponent(query)}`, { headers: IDENTITY });
  assert(((await response.json()) as { total: number }).total > 0);
  return cpuMs(pid) - started;
}

/** The whole archive is bundled, since the simulator of static assets would run inside the measurement. */
export async function searchCpu({ name, input, options, queries, texts }: Site): Promise<Finding[]> {
  const data = {
    ours: await packBytes(input(), { ...options, dense: true }),
    mini: Buffer.from(JSON.stringify(await miniSearchOf(texts as Text[], 'en'))),
    bare: undefined,
  };
  const start = (engine: Name) =>
    startWorker({ source: `export { default } from '${moduleOf(engine)}';`, data: data[engine] });
  const first =
    (engine: Name) =>
    async (round: number): Promise<number> => {
      await using worker = await start(engine);
      return await search(worker.url, workerdPid(), queries[(round * 7) % queries.length]);
    };
  const ms = await interleave(STARTS, { ours: first('ours'), mini: first('mini'), bare: first('bare') });
  const warm = async (engine: Name): Promise<number> => {
    await using worker = await start(engine);
    const [pid, samples] = [workerdPid(), [] as number[]];
    for (let round = 0; round < 8; round++)
      for (const query of queries) samples.push(await search(worker.url, pid, query));
    return median(samples.slice(samples.length / 2));
  };
  const kept = async (engine: Name): Promise<string> => {
    await using worker = await startWorker({
      source: measurable(moduleOf(engine)),
      data: data[engine],
      inspect: true,
    });
    using inspector = await inspect(worker);
    for (const query of queries) await search(worker.url, workerdPid(), query);
    return formatBytes((await inspector.memory()).total - (data[engine]?.length ?? 0));
  };
  const loading = ms.mini - ms.bare;
  const against = (measure: string, own: number): Finding => ({
    measure: `${name}: CPU of ${measure}`,
    result: `1/${figure(loading / own)} of loading MiniSearch's index (${figure(own)} and ${figure(loading)} ms)`,
  });
  return [
    against('a warm search', (await warm('ours')) - (await warm('bare'))),
    against("an isolate's first search", ms.ours - ms.bare),
    {
      measure: `${name}: memory kept, without the file`,
      result: `${await kept('ours')}; MiniSearch ${await kept('mini')}`,
    },
  ];
}

export async function searchRounds(site: Site, withMemory = false): Promise<Finding[]> {
  const archive = await packAsAssets(site);
  const costs = await coldSearches(archive, site.queries);
  const spread = (
    field: 'rounds' | 'reads' | 'bytes',
    format: (number: number) => string = String,
  ): string => {
    const all = costs.map((cost) => cost[field]);
    return `${format(median(all))} (at most ${format(Math.max(...all))})`;
  };
  const findings = [
    {
      measure: `${site.name}: a cold search, from a bundled head and static assets`,
      result: `${spread('rounds')} rounds, ${spread('reads')} calls, ${spread('bytes', formatBytes)}`,
    },
  ];
  return withMemory ? [...findings, await workerMemory(site, archive)] : findings;
}

/** The process also holds the simulator of static assets, so its growth is more than the isolate's. */
export async function workerMemory(
  { name, queries }: Site,
  archive: { data: Buffer; assets: string },
): Promise<Finding> {
  await using worker = await startWorker({ ...archive, source: measurable(moduleOf('ours')), inspect: true });
  const pid = workerdPid();
  const before = residentBytes(pid).now;
  for (const query of queries) await search(worker.url, pid, query);
  const growth = residentBytes(pid).peak - before;
  using inspector = await inspect(worker);
  const kept = (await inspector.memory()).total;
  return {
    measure: `${name}: a Worker's memory`,
    result: `${formatBytes(kept)} kept, and its process grew by ${formatBytes(growth)}`,
  };
}
