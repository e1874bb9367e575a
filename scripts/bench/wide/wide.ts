// Times every command and the library, on a small input and a large one.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { measured, PDS } from '../../support/measured.ts';
import { startWorker, useS3Keys } from '../../support/workerd.ts';
import { figure, interleave } from '../measure.ts';
import { FOLDER } from '../sets.ts';
import { FILES, JOBS, SET_UP } from './jobs.ts';
import { writeOrders } from './orders.ts';

const [COUNTS, ROUNDS] = [[3000, 300_000], 3];

/** `only` chooses among the jobs' names. */
export async function wideTable(only = ''): Promise<string[]> {
  const jobs = JOBS.filter(({ name }) => new RegExp(only).test(name));
  const rows = jobs.map(({ name, peer }) => [name, peer[0]]);
  useS3Keys();
  await using bucket = await startWorker();
  for (const count of COUNTS) {
    const folder = resolve(FOLDER, `orders-${count}`);
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    writeOrders(folder, count);
    for (const [name, text] of Object.entries(FILES)) writeFileSync(join(folder, name), text);
    const secondsOf = async (line: string): Promise<number> => {
      const start = `cd '${folder}'; export ENDPOINT=${bucket.s3Endpoint} PATH='${dirname(process.execPath)}':$PATH; pds() { node '${PDS[1]}' "$@"; }`;
      const { stdout, seconds } = await measured(['bash', '-c', `${start}; ${line}`]);
      return Number(/^seconds (.*)/m.exec(stdout)?.[1] ?? seconds);
    };
    for (const line of SET_UP) await secondsOf(line);
    for (const [
      i,
      {
        ours: own,
        peer: [, other],
        before = ':',
      },
    ] of jobs.entries()) {
      const timed = (line: string) => () => secondsOf(before).then(() => secondsOf(line));
      const { ours, peer } = await interleave(ROUNDS, { ours: timed(own), peer: timed(other) });
      rows[i].push(figure(ours), figure(ours / peer));
    }
  }
  return [
    '| job | beside | small: seconds | over its | large: seconds | over its |',
    '| --- | --- | --: | --: | --: | --: |',
    ...rows.map((cells) => `| ${cells.join(' | ')} |`),
  ];
}
