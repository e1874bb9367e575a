// Whole processes: `pds pack` beside the oracle, which packs as python-pds does, SQLite and DuckDB.
import { mkdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cities, compat, type Row, users, writeRows } from '../support/data.ts';
import { type Measured, measured, PDS } from '../support/measured.ts';

import { figure, median } from './measure.ts';
import { FOLDER } from './sets.ts';

const ROUNDS = 5;
/** It takes ten times as long as the others, so it runs once. */
const SLOWEST = 'the oracle';
/** `isTable` sets are packed from CSV, and the others from JSON Lines. */
const INPUTS: { name: string; rows: () => Iterable<Row>; isTable?: boolean; triesBest?: boolean }[] = [
  { name: 'cities', rows: cities, triesBest: true },
  { name: 'compat data', rows: () => compat(), triesBest: true },
  { name: 'half a million, CSV', rows: () => users(5e5), isTable: true },
  { name: 'a million records', rows: () => users(1e6) },
];

const at = (name: string): string => join(FOLDER, 'packing', name);

function writeInputs(rows: Row[], isTable = false): string[] {
  // The databases get keys and values, and so parse no JSON.
  writeFileSync(at('pairs.txt'), rows.map(({ key, json }) => `${key.join('/')}\x1f${json}\n`).join(''));
  writeRows(rows, at('rows.jsonl'));
  if (!isTable) return [at('rows.jsonl')];
  const lines = rows.map(({ key, json }) => `${key[1]},${Object.values(JSON.parse(json))}\n`);
  writeFileSync(at('rows.csv'), `name,id,plan,seats,active,note\n${lines.join('')}`);
  return [at('rows.csv'), '--key', 'name', '--numbers', 'id,seats'];
}

/** Each writes the file at its own name. */
function writersOf(input: string[], isTable = false): Record<string, (output: string) => string[]> {
  const pairs = `read_csv('${at('pairs.txt')}', delim = '\x1f', quote = '', header = false, columns = {k: TEXT, v: TEXT})`;
  return {
    'pds pack --dense': (output) => [...PDS, 'pack', ...input, '--dense', '-o', output],
    'pds pack': (output) => [...PDS, 'pack', ...input, '-o', output],

    ...(!isTable && {
      'the oracle': (output: string) => [
        'sh',
        '-c',
        `/usr/bin/python3 test/interop/oracle.py write "$0" < ${input[0]}`,
        output,
      ],
    }),
    SQLite: (output) => [
      ...[
        'sqlite3',
        output,
        'CREATE TEMP TABLE given (k, v); CREATE TABLE t (k TEXT PRIMARY KEY, v TEXT) WITHOUT ROWID',
      ],
      ...[
        '.mode ascii',
        '.separator "\\037" "\\n"',
        `.import ${at('pairs.txt')} given`,
        'INSERT INTO t SELECT * FROM given ORDER BY k',
      ],
    ],
    DuckDB: (output) => [
      'duckdb',
      '-c',
      `COPY (FROM ${pairs} ORDER BY k) TO '${output}' (FORMAT parquet, COMPRESSION zstd)`,
    ],
  };
}

export async function packingTable(): Promise<string[]> {
  mkdirSync(at(''), { recursive: true });
  const lines = [
    '| data | writer | seconds | CPU | MB | its time over dense | dense size over its |',
    '| --- | --- | --: | --: | --: | --: | --: |',
  ];
  for (const { name, rows, isTable, triesBest } of INPUTS) {
    const writers = Object.entries(writersOf(writeInputs([...rows()], isTable), isTable));
    const groups = [{ writers, rounds: ROUNDS }];
    const best = writers
      .slice(0, 2)
      .map(([writer, command]): (typeof writers)[0] => [
        `${writer}, \`--best\``,
        (output) => [...command(output), '--best'],
      ]);
    if (triesBest) groups.push({ writers: best, rounds: 1 });
    for (const group of groups) {
      const runs = group.writers.map((): Measured[] => []);
      for (let round = 0; round < group.rounds; round++) {
        for (const [i, [writer, command]] of group.writers.entries()) {
          if (writer === SLOWEST && round > 0) continue;
          rmSync(at(`${i}.pds`), { force: true });
          runs[i].push(await measured(command(at(`${i}.pds`))));
        }
      }
      // `diff` fails unless every key and value is the same.
      await measured([...PDS, 'diff', at('0.pds'), at('1.pds')]);
      const [seconds, cpu] = (['seconds', 'cpuSeconds'] as const).map((field) =>
        runs.map((one) => median(one.map((run) => run[field]))),
      );
      const sizes = runs.map((_, i) => statSync(at(`${i}.pds`)).size);
      for (const [i, [writer]] of group.writers.entries()) {
        const ratios =
          i === 0 ? ['', ''] : [figure(seconds[i] / seconds[0]), (sizes[0] / sizes[i]).toFixed(3)];
        lines.push(
          `| ${[name, writer, figure(seconds[i]), figure(cpu[i]), figure(sizes[i] / 1e6), ...ratios].join(' | ')} |`,
        );
      }
    }
  }
  return lines;
}
