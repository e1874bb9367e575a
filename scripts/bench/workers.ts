// In workerd, beside the floors. Local R2 and KV are simulators: this compares code, not Cloudflare's network.
import assert from 'node:assert/strict';
import { cities } from '../support/data.ts';
import { cpuMs, workerdPid } from '../support/processes.ts';
import { startWorker, type WorkerOptions } from '../support/workerd.ts';
import { type Exchange, requestsASecond } from './load.ts';
import { type Finding, figure, interleave } from './measure.ts';
import type { DataSet, Probe } from './sets.ts';

const ROUNDS = 9;
const ROUND_MS = 1500;
const STARTS = 21;
/** About a stored city's length. */
const RANGE_BYTES = 64;

const pathOf = ({ key }: Pick<Probe, 'key'>): string => `/cities/${key.join('/')}`;

/** A Hono app with one route, which answers with `body`. */
const floor = (body: string): string => `
  import { Hono } from 'hono';
  export default new Hono().get('/cities/:a/:b', async (c) => c.body(${body}, 200, { 'content-type': 'application/json' }));`;

const FROM_MEMORY = `
  import data from './data.bin';
  import { createApp } from './worker/index.ts';
  const get = async (_, { range: { suffix, offset = data.byteLength - suffix, length = suffix } }) =>
    ({ size: data.byteLength, etag: 'only', arrayBuffer: async () => data.slice(offset, offset + length) });
  export default createApp({ bucket: { get } });`;

export async function throughput(set: DataSet): Promise<Finding[]> {
  const [hot] = set.probes;
  await using ours = await startWorker();
  await using bare = await startWorker({ source: floor(JSON.stringify(hot.json)) });
  await using kv = await startWorker({ source: floor("await c.env.KV.get(c.req.path, 'arrayBuffer')") });
  const range = `{ offset: Number(c.req.param('b')), length: ${RANGE_BYTES} }`;
  await using oneRead = await startWorker({
    source: floor(`await (await c.env.BUCKET.get('cities.pds', { range: ${range} })).arrayBuffer()`),
  });
  for (const worker of [ours, oneRead]) await worker.put('cities.pds', set.pds);
  await (await kv.miniflare.getKVNamespace('KV')).put(pathOf(hot), hot.json);

  // Steps through all the cities by a prime, so that none is asked for twice.
  const rows = [...cities()];
  let [asked, read] = [0, 0];
  const unseen = (): Exchange => {
    assert(++asked < rows.length);
    const row = rows[(asked * 7919) % rows.length];
    return { path: pathOf(row), body: Buffer.from(row.json) };
  };
  const anyRange = (): Exchange => {
    const offset = (++read * 507_919) % (set.pds.length - RANGE_BYTES);
    return { path: `/cities/at/${offset}`, body: set.pds.subarray(offset, offset + RANGE_BYTES) };
  };
  const same = { path: pathOf(hot), body: Buffer.from(hot.json) };
  const contenders = {
    unseen: () => requestsASecond(ours.url, ROUND_MS, unseen),
    oneRead: () => requestsASecond(oneRead.url, ROUND_MS, anyRange),
    hot: () => requestsASecond(ours.url, ROUND_MS, () => same),
    bare: () => requestsASecond(bare.url, ROUND_MS, () => same),
    kv: () => requestsASecond(kv.url, ROUND_MS, () => same),
  };
  await interleave(2, contenders);
  const rate = await interleave(ROUNDS, contenders);
  const against = (measure: string, own: number, peer: number, name: string, target: number): Finding => ({
    measure: `workerd requests a second, ${measure}`,
    result: `${figure(own / peer)} times ${name} (${figure(own)} and ${figure(peer)})`,
    target: String(target),
    met: own >= target * peer,
  });
  return [
    against('value not cached', rate.unseen, rate.oneRead, 'one ranged R2 read', 0.85),
    against('hot key', rate.hot, rate.bare, 'a bare Hono route', 0.8),
    against('hot key', rate.hot, rate.kv, 'a KV get', 1),
  ];
}

/** Each sample is a new workerd process, since isolates in one process share compiled WASM. */
export async function firstAnswer(set: DataSet): Promise<Finding> {
  async function cpuOfFirst(options: WorkerOptions, probe: Probe): Promise<number> {
    await using worker = await startWorker(options);
    const pid = workerdPid();
    const before = cpuMs(pid);
    const response = await fetch(worker.url + pathOf(probe), { headers: { 'accept-encoding': 'identity' } });
    assert.equal(await response.text(), probe.json);
    return cpuMs(pid) - before;
  }
  const { probes, pds: data } = set;
  const ms = await interleave(STARTS, {
    // The Cache API's simulator would start up inside the measurement, so it is left out.
    ours: (i) => cpuOfFirst({ source: `globalThis.caches = undefined; ${FROM_MEMORY}`, data }, probes[i]),
    bare: (i) => cpuOfFirst({ source: floor(JSON.stringify(probes[i].json)) }, probes[i]),
  });
  return {
    measure: "a new isolate's first answer, WASM start included",
    result: `${figure(ms.ours - ms.bare)} ms of CPU more than a bare Hono route (${figure(ms.ours)} and ${figure(ms.bare)})`,
    target: 'under 5',
    met: ms.ours - ms.bare < 5,
  };
}
