// Each data set as an archive of ours in each layout and as one of PMTiles, with rows to ask for.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { pack } from '../../packer/index.ts';
import { cities, compat, mix, type Row, users } from '../support/data.ts';
import { packBytes } from '../support/pack-bytes.ts';
import { writePmtiles } from './pmtiles.ts';

export const FOLDER = 'out/bench';
const PROBES = 20_000;

export const SETS = {
  cities,
  'compat data': () => compat(),
  '100,000 keys': () => users(1e5),
  '1 million keys': () => users(1e6),
  '10 million keys': () => users(1e7),
};
export type SetName = keyof typeof SETS;

export interface Probe extends Row {
  /** The row's number, which is its key in PMTiles. */
  id: number;
}

export interface DataSet {
  name: SetName;
  keys: number;
  pds: Buffer;
  dense: Buffer;
  pmtiles: Buffer;
  /** Distinct rows from all over the set, shuffled. */
  probes: Probe[];
}

export function pathOf(name: SetName, extension: string): string {
  mkdirSync(FOLDER, { recursive: true });
  return `${FOLDER}/${name.replace(/\W+/g, '-')}.${extension}`;
}

export async function prepare(name: SetName): Promise<DataSet> {
  const { output, keys } = await pack(SETS[name](), pathOf(name, 'pds'));
  const dense = await packBytes(SETS[name](), { dense: true });
  // The peer's archive doesn't depend on our code, and is slow to write, so it is kept between runs.
  const peer = pathOf(name, 'pmtiles');
  if (!existsSync(peer)) writeFileSync(peer, writePmtiles(SETS[name]()));
  const probes: Probe[] = [];
  let id = 0;
  for (const row of SETS[name]()) {
    if (mix(id) / 2 ** 32 < PROBES / keys) probes.push({ ...row, id });
    id++;
  }
  probes.sort((a, b) => mix(~a.id) - mix(~b.id));
  return { name, keys, pds: readFileSync(output), dense, pmtiles: readFileSync(peer), probes };
}
