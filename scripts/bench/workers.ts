// A dense archive in workerd, beside the floors. Local R2 and KV are simulators: this compares code, not Cloudflare's network.
import assert from 'node:assert/strict';
import { cities } from '../support/data.ts';
import { cpuMs, workerdPid } from '../support/processes.ts';
import { startWorker, type WorkerOptions } from '../support/workerd.ts';

import { type Exchange, requestsASecond } from './load.ts';
import { type Finding, figure, interleave } from './measure.ts';
import type { DataSet, Probe } from './sets.ts';

const WARM_UPS = 4;
const ROUNDS = 21;
const ROUND_MS = 700;
const STARTS = 21;
/** About a stored city's length. */
const RANGE_BYTES = 64;

export const IDENTITY = { 'accept-encoding': 'identity' };

const pathOf = ({ key }: Pick<Probe, 'key'>): string => `/cities/${key.join('/')}`;

/** An expression for a Hono app with one route, which answers with `body`. */
const route = (body: string, headers: object = { 'content-type': 'application/json' }): string =>
  `new Hono().get('/cities/:a/:b', async (c) => c.body(${body}, 200, ${JSON.stringify(headers)}))`;
const floor = (body: string, headers?: object): string =>
  `import { Hono } from 'hono'; export default ${route(body, headers)};`;

/** The Cache API's simulator, or R2's, would start inside the measurement. So the archive is in memory. */
export const IN_MEMORY = `
  import data from './data.bin';
  globalThis.caches = undefined;
  const get = async (_, { range: { suffix, offset = data.byteLength - suffix, length = suffix } }) =>
    ({ size: data.byteLength, etag: 'only', arrayBuffer: async () => data.slice(offset, offset + length),
       get body() { return new Response(new Uint8Array(data, offset, length)).body; } });`;

/** Where the code runs that makes `app`. */
const LOADINGS = {
  'the request alone': (code: string): WorkerOptions => ({
    source: `${IN_MEMORY} ${code} export default app;`,
  }),
  'with start-up and WASM': (code: string): WorkerOptions => ({
    lazy: `${IN_MEMORY} ${code} export default app;`,
    source:
      "export default { fetch: async (...args) => (await import('./lazy.js')).default.fetch(...args) };",
  }),
};

export async function throughput(set: DataSet): Promise<Finding[]> {
  const [hot] = set.probes;
  await using ours = await startWorker();

  await using bare = await startWorker({ source: floor(JSON.stringify(hot.json)) });
  await using kv = await startWorker({ source: floor("await c.env.KV.get(c.req.path, 'arrayBuffer')") });
  const range = `{ offset: Number(c.req.param('b')), length: ${RANGE_BYTES} }`;
  await using oneRead = await startWorker({
    source: floor(`await (await c.env.BUCKET.get('cities.pds', { range: ${range} })).arrayBuffer()`),
  });
  await ours.put('cities.pds', set.dense);
  await oneRead.put('cities.pds', set.pds);
  const { headers } = await fetch(ours.url + pathOf(hot), { method: 'HEAD', headers: IDENTITY });
  const sent = Object.fromEntries([...headers].filter(([name]) => name !== 'content-length'));
  await using dressed = await startWorker({ source: floor(JSON.stringify(hot.json), sent) });
  await (await kv.miniflare.getKVNamespace('KV')).put(pathOf(hot), hot.json);

  // Steps through all the cities by a prime, so that none is asked for twice.
  const rows = [...cities()];
  let [asked, read] = [0, 0];
  const unseenUpTo = (last: number) => (): Exchange | undefined => {
    if (asked === last) return undefined;
    const row = rows[(++asked * 7919) % rows.length];
    return { path: pathOf(row), body: Buffer.from(row.json) };
  };
  // On a quick machine a round ends early, when it has used its share of the cities.
  const share = Math.floor(rows.length / (WARM_UPS + ROUNDS));
  const anyRange = (): Exchange => {
    const offset = (++read * 507_919) % (set.pds.length - RANGE_BYTES);
    return { path: `/cities/at/${offset}`, body: set.pds.subarray(offset, offset + RANGE_BYTES) };
  };
  const same = { path: pathOf(hot), body: Buffer.from(hot.json) };
  const contenders = {
    unseen: () => requestsASecond(ours.url, ROUND_MS, unseenUpTo(asked + share)),

    oneRead: () => requestsASecond(oneRead.url, ROUND_MS, anyRange),
    hot: () => requestsASecond(ours.url, ROUND_MS, () => same),
    bare: () => requestsASecond(bare.url, ROUND_MS, () => same),
    dressed: () => requestsASecond(dressed.url, ROUND_MS, () => same),
    kv: () => requestsASecond(kv.url, ROUND_MS, () => same),
  };
  await interleave(WARM_UPS, contenders);
  const rate = await interleave(ROUNDS, contenders);
  const against = (measure: string, own: number, peer: number, name: string): Finding => ({
    measure: `workerd requests a second, ${measure}`,
    result: `${figure(own / peer)} times ${name} (${figure(own)} and ${figure(peer)})`,
  });
  return [
    against('keys that are each asked for once', rate.unseen, rate.oneRead, 'one ranged R2 read'),

    against('hot key', rate.hot, rate.bare, 'a bare Hono route'),
    against('hot key', rate.hot, rate.dressed, 'that route with our seven headers'),
    against('hot key', rate.hot, rate.kv, 'a KV get'),
  ];
}

export async function firstAnswers(set: DataSet): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const [name, loading] of Object.entries(LOADINGS))
    findings.push(...(await firstAnswer(set, name, loading)));
  return findings;
}

/** Each sample is a new workerd process, since isolates in one process share compiled WASM. */
async function firstAnswer(
  set: DataSet,
  name: string,
  loading: (code: string) => WorkerOptions,
): Promise<Finding[]> {
  async function cpuOfFirst(options: WorkerOptions, probe: Probe): Promise<number> {
    await using worker = await startWorker(options);
    const pid = workerdPid();
    const before = cpuMs(pid);
    const response = await fetch(worker.url + pathOf(probe), { headers: IDENTITY });
    assert.equal(await response.text(), probe.json);
    return cpuMs(pid) - before;
  }
  const { probes, dense } = set;
  const ours = loading(
    "const { createApp } = await import('./worker/index.ts'), app = createApp({ bucket: { get } });",
  );
  const bare = ({ json }: Probe): WorkerOptions =>
    loading(`const { Hono } = await import('hono'), app = ${route(JSON.stringify(json))};`);
  const ms = await interleave(STARTS, {
    ours: (i) => cpuOfFirst({ ...ours, data: dense }, probes[i]),

    bare: (i) => cpuOfFirst({ ...bare(probes[i]), data: dense }, probes[i]),
  });
  const more = ms.ours - ms.bare;
  const measure = `a new isolate's first answer, ${name}`;
  return [
    {
      measure,
      result: `${figure(more)} ms of CPU more than a bare Hono route (${figure(ms.ours)} and ${figure(ms.bare)})`,
    },
  ];
}
