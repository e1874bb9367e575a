// Cold and warm lookups in Node, with the WASM decoder that Workers use.
import assert from 'node:assert/strict';
import { formatBytes } from '../../shared/amounts.ts';
import { openWith } from '../../shared/reader/open.ts';
import { counted, memorySource, readerOver, type Traffic } from '../support/memory-source.ts';
import { type Finding, figure, interleave, median, millisecondsOf } from './measure.ts';
import { dense, type Get, type Opener, obvious, ours, pmtiles } from './readers.ts';
import type { DataSet, Probe } from './sets.ts';

const COLD_ROUNDS = 601;
const WARM_ROUNDS = 15;
/** The whole index is parsed only up to this size. */
const MAX_OBVIOUS_KEYS = 1e6;

interface ColdCost {
  ms: number;
  bytes: number;
}
interface ColdCosts {
  set: Pick<DataSet, 'name' | 'keys'>;
  ours: ColdCost;
  denseMs: number;
  pmtiles: ColdCost;
  obvious?: ColdCost;
}

/** The time for one lookup. The answers are checked after the clock has stopped. */
async function timed(open: () => Get | Promise<Get>, probes: Probe[]): Promise<number> {
  const answers: (Uint8Array | undefined)[] = [];
  const ms = await millisecondsOf(async () => {
    const get = await open();
    for (const probe of probes) answers.push(await get(probe));
  });
  for (const [i, { json }] of probes.entries()) assert.equal(new TextDecoder().decode(answers[i]), json);
  return ms / probes.length;
}

async function trafficOf(open: Opener, set: DataSet, count: number): Promise<Traffic[]> {
  const all: Traffic[] = [];
  for (const probe of set.probes.slice(0, count)) {
    const traffic = { reads: 0, bytes: 0, rounds: 0 };
    await timed(() => open(set, traffic), [probe]);
    all.push(traffic);
  }
  return all;
}

/** All sets take turns in the same rounds, so that their times compare too. */
export async function coldLookups(sets: DataSet[]): Promise<Finding[]> {
  const once = (open: Opener, set: DataSet) => (round: number) => timed(() => open(set), [set.probes[round]]);
  const contenders = sets.flatMap((set) => [
    [`ours ${set.name}`, once(ours, set)] as const,
    [`dense ${set.name}`, once(dense, set)] as const,
    [`pmtiles ${set.name}`, once(pmtiles, set)] as const,
  ]);
  const ms = await interleave(COLD_ROUNDS, Object.fromEntries(contenders));
  const costs: ColdCosts[] = [];
  const findings: Finding[] = [];
  for (const set of sets) {
    const [own, peer] = [await trafficOf(ours, set, 200), await trafficOf(pmtiles, set, 200)];
    const packed = await trafficOf(dense, set, 200);
    const most = (all: Traffic[], field: keyof Traffic): number => Math.max(...all.map((one) => one[field]));
    findings.push({
      measure: `cold lookup, most traffic: ${set.name}`,
      result: `dense: ${most(packed, 'rounds')} rounds, ${formatBytes(most(packed, 'bytes'))}; otherwise ${most(own, 'rounds')}, ${formatBytes(most(own, 'bytes'))}; PMTiles ${most(peer, 'rounds')}, ${formatBytes(most(peer, 'bytes'))}`,
    });
    const cost = (all: Traffic[], time: number): ColdCost => ({
      ms: time,
      bytes: median(all.map(({ bytes }) => bytes)),
    });
    costs.push({
      set: { name: set.name, keys: set.keys },
      ours: cost(own, ms[`ours ${set.name}`]),
      denseMs: ms[`dense ${set.name}`],
      pmtiles: cost(peer, ms[`pmtiles ${set.name}`]),
      obvious:
        set.keys > MAX_OBVIOUS_KEYS
          ? undefined
          : cost(await trafficOf(obvious, set, 1), (await interleave(5, { ms: once(obvious, set) })).ms),
    });
  }
  return [...findings, ...coldTimeFindings(costs)];
}

function coldTimeFindings(costs: ColdCosts[]): Finding[] {
  const findings: Finding[] = costs.map(({ set, ours, denseMs, pmtiles }) => ({
    measure: `cold lookup time: ${set.name}`,
    result: `dense: ${figure(denseMs / pmtiles.ms)} of PMTiles'; otherwise ${figure(ours.ms / pmtiles.ms)} (${figure(denseMs)}, ${figure(ours.ms)} and ${figure(pmtiles.ms)} ms)`,
  }));
  const [small, million, large] = [1e5, 1e6, 1e7].map((keys) => costs.find(({ set }) => set.keys === keys));
  if (small && large) {
    const ratio = large.ours.ms / small.ours.ms;
    const measure = 'cold lookup time: 10 million keys against 100,000';
    findings.push({ measure, result: `${figure(ratio)} times` });
  }
  if (million?.obvious) {
    const ratio = million.obvious.ms / million.ours.ms;
    const result = `${figure(ratio)} times as fast (it takes ${figure(million.obvious.ms)} ms)`;
    findings.push({
      measure: 'cold lookup at 1 million keys, against parsing the index',
      result,
    });
  }
  return findings;
}

/** Half of the probes load the pages. Each of the rest is then asked for once, so no value is cached. */
export async function warmLookups(set: DataSet): Promise<Finding> {
  const half = set.probes.length >> 1;
  const size = Math.floor(half / WARM_ROUNDS);
  const warmed = async (open: Opener): Promise<(round: number) => Promise<number>> => {
    const get = await open(set);
    await timed(() => get, set.probes.slice(0, half));
    return (round) => timed(() => get, set.probes.slice(half + round * size).slice(0, size));
  };
  const ms = await interleave(WARM_ROUNDS, {
    dense: await warmed(dense),
    ours: await warmed(ours),
    pmtiles: await warmed(pmtiles),
  });
  return {
    measure: `warm lookup, value not cached: ${set.name}`,
    result: `dense: ${figure(ms.pmtiles / ms.dense)} times PMTiles' rate; otherwise ${figure(ms.pmtiles / ms.ours)} (${figure(1000 * ms.dense)}, ${figure(1000 * ms.ours)} and ${figure(1000 * ms.pmtiles)} µs)`,
  };
}

export async function batchReads(set: DataSet): Promise<Finding> {
  const traffic = { reads: 0, bytes: 0, rounds: 0 };
  const archive = await openWith(readerOver(counted(memorySource(set.pds), traffic)));
  const folder = set.probes[0].key.slice(0, -1);
  const keys = (await archive.list(folder, { limit: 101 })).entries.map(({ name }) => [...folder, name]);
  await archive.get(keys[100]);
  traffic.reads = 0;
  const values = await archive.getMany(keys.slice(0, 100));
  const { reads } = traffic;
  for (const [i, value] of values.entries())
    assert.deepEqual(value, (await archive.get(keys[i])) ?? 'absent');
  return {
    measure: 'a batch of 100 neighbours, page cached',
    result: `${reads} read`,
  };
}
