// Whole processes: `pds pack` beside the oracle, which packs as python-pds does.
import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { writeRows } from '../support/data.ts';
import { oracle } from '../support/oracle.ts';
import { type Finding, figure, interleave, millisecondsOf } from './measure.ts';
import { type DataSet, pathOf, SETS } from './sets.ts';

const ROUNDS = 5;

function pds(...args: string[]): string {
  return execFileSync(process.execPath, ['dist/packer/cli/main.js', ...args], { encoding: 'utf8' });
}

export async function packing({ name, pmtiles }: DataSet): Promise<Finding[]> {
  const [rows, usual, best, theirs] = ['jsonl', 'usual.pds', 'best.pds', 'oracle.pds'].map((end) =>
    pathOf(name, end),
  );
  writeRows(SETS[name](), rows);
  const ms = await interleave(ROUNDS, {
    ours: () => millisecondsOf(() => pds('pack', rows, '-o', usual)),
    oracle: () => millisecondsOf(() => oracle(['write', theirs], rows)),
  });
  const bestMs = await millisecondsOf(() => pds('pack', rows, '-o', best, '--best'));
  // `diff` fails unless every key and value is the same.
  for (const path of [usual, best]) pds('diff', path, pathOf(name, 'pds'));

  const share = (bytes: number): number => bytes / statSync(theirs).size;
  const [usualShare, bestShare] = [usual, best].map((path) => share(statSync(path).size));
  return [
    {
      measure: `packing, whole process: ${name}`,
      result: `${figure(ms.oracle / ms.ours)} times as fast as the oracle (${figure(ms.ours / 1000)} and ${figure(ms.oracle / 1000)} s)`,
    },
    {
      measure: `file size: ${name}`,
      result: `${usualShare.toFixed(3)} of the oracle's (${figure(statSync(usual).size / 1e6)} MB); PMTiles ${figure(share(pmtiles.length))}`,
    },
    {
      measure: `file size with \`--best\`: ${name}`,
      result: `${bestShare.toFixed(3)} of the oracle's, in ${figure(bestMs / 1000)} s`,
    },
  ];
}
