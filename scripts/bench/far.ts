// What users feel: several isolates in workerd, with storage and the Cache API far away. The delays are simulated.
import { inParallel } from '../../shared/parallel.ts';
import { mix, type Row, randomFrom } from '../support/data.ts';
import { meanOf, type Sample, startDataCentre } from '../support/data-centre.ts';
import { figure } from './measure.ts';
import { type DataSet, SETS, type SetName } from './sets.ts';

export const ISOLATES = 8;
export const DELAYS = { STORAGE_MS: '100', CACHE_MS: '10' };
const REQUESTS = 2000;
export const CONTENDERS = ['pds-edge, dense', 'pds-edge', 'PMTiles', 'one object a key'] as const;

export interface FarResult {
  workload: string;
  contender: (typeof CONTENDERS)[number];
  /** The second half of the requests. */
  samples: Sample[];
}

/** Row numbers. With Zipf's law the nth most wanted key is asked for 1/n as often as the first. */
export function draw(keys: number, spread: 'uniform' | 'Zipf', count = REQUESTS): number[] {
  const random = randomFrom(11);
  const rank = (): number => Math.floor((keys + 1) ** (random(2 ** 30) / 2 ** 30));
  return Array.from({ length: count }, () => (spread === 'uniform' ? random(keys) : mix(rank()) % keys));
}

export function rowsAt(name: SetName, ids: number[]): Row[] {
  const rows = new Map<number, Row | undefined>(ids.map((id) => [id, undefined]));
  let id = 0;
  for (const row of SETS[name]()) if (rows.has(id++)) rows.set(id - 1, row);
  return ids.map((i) => rows.get(i) as Row);
}

export async function farStorage(set: DataSet): Promise<FarResult[]> {
  const results: FarResult[] = [];
  for (const spread of ['uniform', 'Zipf'] as const) {
    const ids = draw(set.keys, spread);
    const rows = new Map(rowsAt(set.name, ids).map((row, i) => [ids[i], row]));
    const rowOf = (i: number): Row => rows.get(i) as Row;

    for (const contender of CONTENDERS) {
      const peer = { PMTiles: 'pmtiles', 'one object a key': 'objects' }[contender as string];
      const source = peer && `import { ${peer} as app } from './scripts/bench/peers.ts';`;
      await using centre = await startDataCentre(ISOLATES, { source, vars: DELAYS });
      if (!peer) await centre.put('a.pds', contender === 'pds-edge' ? set.pds : set.dense);
      else if (peer === 'pmtiles') await centre.put('a.pmtiles', set.pmtiles);
      else await inParallel([...rows.keys()], (i) => centre.put(`${i}`, Buffer.from(rowOf(i).json)));
      const questions = ids.map((i) => ({
        path: peer ? `/${i}` : `/a/${rowOf(i).key.join('/')}`,
        json: rowOf(i).json,
      }));
      const samples = (await centre.askAll(questions, ISOLATES)).slice(REQUESTS / 2);
      results.push({ workload: `${set.name}, ${spread}`, contender, samples });
    }
  }
  return results;
}

export function farTable(results: FarResult[]): string[] {
  const rows = results.map(({ workload, contender, samples }) => {
    const times = samples.map(({ ms }) => ms).sort((a, b) => a - b);
    const latencies = [
      meanOf(samples, 'ms'),
      times[times.length >> 1],
      times[Math.floor(0.99 * times.length)],
    ];
    const counts = [meanOf(samples, 'rounds').toFixed(3), figure(1e6 * meanOf(samples, 'reads'))];
    return `| ${[workload, contender, ...latencies.map(Math.round), ...counts].join(' | ')} |`;
  });
  return [
    '| keys | reader | mean, ms | p50 | p99 | storage rounds a request | reads billed a million requests |',
    '| --- | --- | --: | --: | --: | --: | --: |',
    ...rows,
  ];
}
