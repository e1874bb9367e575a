// What search adds to a pack of the cities, beside SQLite with FTS5.
import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { formatBytes } from '../../../shared/amounts.ts';
import { cities } from '../../support/data.ts';
import { measured, PDS } from '../../support/measured.ts';
import { type Finding, figure, interleave } from '../measure.ts';
import { FOLDER } from '../sets.ts';

const [INPUT, ROUNDS] = [join(FOLDER, 'city-records.jsonl'), 5];
const SQLITE = `const [fs, { DatabaseSync }] = [require('node:fs'), require('node:sqlite')];
  const path = ${JSON.stringify(join(FOLDER, 'fts5.db'))};
  fs.rmSync(path, { force: true });
  const db = new DatabaseSync(path);
  db.exec("create table cities (country, id, name, json, unique (country, id)); create virtual table names using fts5(name, content = 'cities', tokenize = 'porter unicode61'); begin");
  const insert = db.prepare('insert into cities values (?, ?, ?, ?)');
  for (const line of fs.readFileSync(${JSON.stringify(INPUT)}, 'utf8').split('\\n')) {
    const { country, cityId, name } = JSON.parse(line);
    insert.run(country, cityId, name, line);
  }
  db.exec("insert into names (names) values ('rebuild'); commit");`;

export async function shortRecords(): Promise<Finding[]> {
  writeFileSync(INPUT, Array.from(cities(), ({ json }) => json).join('\n'));
  const packed =
    (name: string, ...flags: string[]) =>
    async (): Promise<number> =>
      (
        await measured([
          ...PDS,
          'pack',
          INPUT,
          '--key',
          'country,cityId',
          '--dense',
          ...flags,
          '-o',
          join(FOLDER, name),
        ])
      ).seconds;
  const seconds = await interleave(ROUNDS, {
    with: packed('names.pds', '--search', 'name'),
    without: packed('no-names.pds'),
    sqlite: async () => (await measured([process.execPath, '--eval', SQLITE])).seconds,
  });
  const [size, bare] = ['names.pds', 'no-names.pds'].map((name) => statSync(join(FOLDER, name)).size);
  return [
    {
      measure: 'cities: a pack with search on their names',
      result: `${figure(seconds.with / seconds.sqlite)} of SQLite's time for a table with FTS5 (${figure(seconds.with)} and ${figure(seconds.sqlite)} s). Without search, ${figure(seconds.without)} s`,
    },
    {
      measure: "cities: what search adds to the archive's size",
      result: `${figure((100 * (size - bare)) / bare)}% (${formatBytes(size - bare)} to ${formatBytes(bare)})`,
    },
  ];
}
