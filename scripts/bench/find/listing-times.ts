// Each listing in Node, in workerd and in Chromium, beside SQLite and two libraries.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { type FindQuery, openArchive, pack } from '../../../packer/index.ts';
import { launchChromium } from '../../support/chromium.ts';
import { startHost } from '../../support/host.ts';
import { cpuMs, workerdPid } from '../../support/processes.ts';
import { startWorker } from '../../support/workerd.ts';
import { putBrowserEntry } from '../browser-entry.ts';
import { figure, interleave, median, millisecondsOf } from '../measure.ts';
import { FOLDER } from '../sets.ts';
import { itemsjsOf, type Library, oramaOf } from './libraries.ts';
import { type Catalogue, type Listing, parametersOf } from './listings.ts';
import { sqliteOf } from './sqlite.ts';

const ROUNDS = { warming: 16, timed: 24, slow: 3, starts: 9 };
const BUNDLED = `import a from './data.bin'; import { createApp } from './worker/index.ts';
export default createApp({ bundled: { a } });`;
const BARE = 'export default { fetch: () => Response.json({ total: 1 }) };';

/** Milliseconds, by the listing's name. */
type Times = Record<string, number | undefined>;
type Timer = (listing: Listing) => number | undefined | Promise<number | undefined>;

async function timesOf(
  { listings }: Catalogue,
  time: Timer,
  warming = ROUNDS.warming,
  timed = ROUNDS.timed,
): Promise<Times> {
  const samples = Object.keys(listings).map((): number[] => []);
  // The listings take turns, so that all their columns and records compete for the cache.
  for (let n = 0; n < warming + timed; n++) {
    for (const [i, make] of Object.values(listings).entries()) {
      const ms = await time(make(n));
      if (n >= warming && ms !== undefined) samples[i].push(ms);
    }
  }
  return Object.fromEntries(
    Object.keys(listings).map((name, i) => [name, samples[i].length > 0 ? median(samples[i]) : undefined]),
  );
}

async function cpuOf(url: string, listing: Listing, pid: number): Promise<number> {
  const started = cpuMs(pid);
  const response = await fetch(`${url}/a/?${parametersOf(listing)}`, {
    headers: { 'accept-encoding': 'identity' },
  });
  assert(((await response.json()) as { total: number }).total > 0);
  return cpuMs(pid) - started;
}

/** The whole archive is bundled, since the simulator of static assets would run inside the measurement. */
async function inWorker(catalogue: Catalogue, data: Uint8Array): Promise<{ warm: Times; first: Times }> {
  const warmOf = async (source: string): Promise<Times> => {
    await using worker = await startWorker({ source, data });
    const pid = workerdPid();
    return await timesOf(catalogue, (listing) => cpuOf(worker.url, listing, pid));
  };
  const firstOf =
    (source: string) =>
    async (listing: Listing): Promise<number> => {
      await using worker = await startWorker({ source, data: source === BARE ? undefined : data });
      // The process also compiles, on other threads, what start-up has rehearsed.
      await setTimeout(300);
      return await cpuOf(worker.url, listing, workerdPid());
    };
  const less = (times: Times, bare: number): Times =>
    Object.fromEntries(Object.entries(times).map(([name, ms]) => [name, Number(ms) - bare]));
  const { bare } = await interleave(ROUNDS.starts, { bare: () => firstOf(BARE)({ where: {}, facets: [] }) });
  return {
    warm: less(await warmOf(BUNDLED), median(Object.values(await warmOf(BARE)) as number[])),
    first: less(await timesOf(catalogue, firstOf(BUNDLED), 0, ROUNDS.slow), bare),
  };
}

async function inBrowser(catalogue: Catalogue, data: Uint8Array): Promise<Times> {
  await using browser = await launchChromium();
  await using host = await startHost();
  // Only an isolated page has a fine clock.
  host.meddle = ({ headers }) =>
    void Object.assign(headers, {
      'cross-origin-opener-policy': 'same-origin',
      'cross-origin-embedder-policy': 'require-corp',
    });
  await putBrowserEntry(host);
  host.put('a.pds', data);
  const page = await browser.newPage();
  await page.goto(`${host.url}/index.html`);
  await page.evaluate(
    "import('/browser/index.js').then(async (pds) => { globalThis.archive = await pds.openArchive('a.pds'); })",
  );
  return await timesOf(catalogue, (listing) =>
    page.evaluate(
      `(async () => { const at = performance.now(); await archive.find(${JSON.stringify(listing)}); return performance.now() - at; })()`,
    ),
  );
}

export async function listingRows(
  catalogue: Catalogue,
  withLibraries: boolean,
): Promise<{ rows: string[]; ratios: number[] }> {
  const path = `${FOLDER}/find-${catalogue.name}.pds`;
  await pack(catalogue.records(), path, { ...catalogue.options, dense: true });
  await using archive = await openArchive(path);
  const sqlite = sqliteOf(catalogue);
  for (const make of Object.values(catalogue.listings)) {
    const { total, facets, items } = await archive.find(make(1) as FindQuery);
    const counts = Object.values(facets as Record<string, { count: number }[]>).map((list) =>
      list.map(({ count }) => count),
    );
    assert.deepEqual({ total, counts, values: items.map(({ value }) => value) }, sqlite.answer(make(1)));
  }
  const theirs = await timesOf(catalogue, (listing) => millisecondsOf(() => sqlite.answer(listing)), 1, 8);
  sqlite.close();
  globalThis.gc?.();
  const ours = await timesOf(catalogue, (listing) =>
    millisecondsOf(() => archive.find(listing as FindQuery)),
  );
  const [{ warm, first }, browser] = [
    await inWorker(catalogue, readFileSync(path)),
    await inBrowser(catalogue, readFileSync(path)),
  ];

  const libraries: Times[] = [];
  for (const load of [oramaOf, itemsjsOf]) {
    const library: Library = withLibraries ? await load(catalogue) : async () => undefined;
    const time: Timer = async (listing) => {
      const started = performance.now();
      return (await library(listing)) && performance.now() - started;
    };
    libraries.push(await timesOf(catalogue, time, 1, ROUNDS.slow));
  }
  const names = Object.keys(catalogue.listings);
  const ratios = names.map((name) => Number(theirs[name]) / Number(ours[name]));
  const cell = (ms: number | undefined): string =>
    ms === undefined ? '' : figure(Number(ms.toPrecision(2)));
  const rows = names.map(
    (name, i) =>
      `| ${catalogue.name}: ${name} | ${[ours, theirs].map((times) => cell(times[name])).join(' | ')} | ${cell(ratios[i])} | ${[...libraries, warm, first, browser].map((times) => cell(times[name])).join(' | ')} |`,
  );
  return { rows, ratios };
}

export async function listingTable(catalogues: Catalogue[], withLibraries: Catalogue[]): Promise<string[]> {
  const lines = [
    '| listing, in ms | Node | SQLite | times as fast | Orama | itemsjs | Worker | its first | Chromium |',
    `| --- |${' --: |'.repeat(8)}`,
  ];
  for (const catalogue of catalogues) {
    const { rows, ratios } = await listingRows(catalogue, withLibraries.includes(catalogue));
    const mean = Math.exp(ratios.reduce((sum, ratio) => sum + Math.log(ratio), 0) / ratios.length);
    lines.push(
      ...rows,
      `| ${catalogue.name}: geometric mean | | | ${figure(Number(mean.toPrecision(2)))} | | | | | |`,
    );
  }
  return lines;
}
