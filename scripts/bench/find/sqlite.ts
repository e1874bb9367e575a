// The listings in node:sqlite, in memory. Each statement gets several covering indexes, and is then bound to the quickest.
import { DatabaseSync, type SQLInputValue, type StatementSync } from 'node:sqlite';
import { sortKeyOf } from '../../../shared/derived/columns/values.ts';
import type { Catalogue, Listing } from './listings.ts';

export interface Answer {
  total: number;
  /** For each facet. */
  counts: number[][];
  values: unknown[];
}

/** It takes the latitude twice, and then the longitude. */
const HAVERSINE =
  '(pow(sin(radians(lat - ?) / 2), 2) + cos(radians(lat)) * cos(radians(?)) * pow(sin(radians(lon - ?) / 2), 2))';
const METRES_A_DEGREE = 111_195.08;

export function sqliteOf({ records, options }: Catalogue): {
  answer(listing: Listing): Answer;
  close(): void;
} {
  const db = new DatabaseSync(':memory:');
  const columns = [...options.find.filter((name) => name !== 'tags'), ...(options.point?.split(',') ?? [])];
  // A table with a row for each tag has the other fields too, so that no query needs a join.
  db.exec(
    `create table records (id integer primary key, json); create table plain (id integer primary key, ${columns}); create table tagged (tags, id, ${columns}); begin`,
  );
  const [record, plain, tagged] = [
    ['records', 2],
    ['plain', columns.length + 1],
    ['tagged', columns.length + 2],
  ].map(([table, count]) => db.prepare(`insert into ${table} values (${Array(count).fill('?')})`));
  for (const [id, one] of [...records()].sort((a, b) => (String(a.id) < String(b.id) ? -1 : 1)).entries()) {
    const cells = columns.map((name) =>
      name === 'name' ? sortKeyOf('text', String(one.name)) : cellOf(one[name]),
    );
    record.run(id, JSON.stringify(one));
    plain.run(id, ...cells);
    for (const tag of (one.tags ?? []) as string[]) tagged.run(tag, id, ...cells);
  }
  db.exec('commit');

  const statements = new Map<string, StatementSync>();
  /** `sql` has FROM where the table goes. `orders` are lists of columns for indexes to try. */
  const run = (
    table: string,
    sql: string,
    orders: string[][],
    values: SQLInputValue[],
  ): Record<string, unknown>[] => {
    if (!statements.has(sql)) {
      const tried = orders.map((order) => {
        const list = [...new Set(order)].join();
        const name = `"${table} ${list}"`;
        if (list) db.exec(`create index if not exists ${name} on ${table} (${list})`);
        const statement = db.prepare(sql.replace('FROM', `from ${table} ${list && `indexed by ${name}`}`));
        const started = performance.now();
        statement.all(...values);
        return { statement, ms: performance.now() - started };
      });
      statements.set(sql, tried.sort((a, b) => a.ms - b.ms)[0].statement);
    }
    return (statements.get(sql) as StatementSync).all(...values);
  };

  function answer(listing: Listing): Answer {
    const { sort, facets, near, offset = 0 } = listing;
    const table = 'tags' in listing.where ? 'tagged' : 'plain';
    const all = clauseOf(listing);
    const [{ total }] = run(
      table,
      `select count(*) total FROM ${all.sql}`,
      [[...all.equal, ...all.ranged]],
      all.values,
    );
    const counts = facets.map((field) => {
      const { sql, equal, ranged, values } = clauseOf(listing, field);
      const orders = [
        [...equal, ...ranged, field],
        [...equal, field, ...ranged],
      ];
      return run(
        table,
        `select ${field}, count(*) n FROM ${sql} group by 1 order by 2 desc limit 100`,
        orders,
        values,
      ).map(({ n }) => n as number);
    });
    const field = sort?.replace('-', '');
    const order = field ? `${field}${sort === field ? '' : ' desc'}` : HAVERSINE;
    const orders = field
      ? [
          [...all.equal, order, 'id', ...all.ranged],
          [order, 'id', ...all.equal, ...all.ranged],
          [...all.equal, ...all.ranged, field, 'id'],
        ]
      : [['lat', 'lon']];
    const values = [...all.values, ...(field || !near ? [] : [near.lat, near.lat, near.lon]), offset];
    const page = run(
      table,
      `select (select json from records where id = page.id) json from (select id FROM ${all.sql} order by ${order}, id limit 20 offset ?) page`,
      orders.map((list) => list.filter((name) => name !== field || order === field || !list.includes(order))),
      values,
    );
    return { total: total as number, counts, values: page.map(({ json }) => JSON.parse(json as string)) };
  }
  return { answer, close: () => db.close() };
}

function cellOf(value: unknown): SQLInputValue {
  return typeof value === 'boolean' ? Number(value) : ((value ?? null) as SQLInputValue);
}

/** The listing's filters, but for that on `without`. */
function clauseOf(
  { where, near }: Listing,
  without?: string,
): { sql: string; equal: string[]; ranged: string[]; values: SQLInputValue[] } {
  const [tests, equal, ranged, values]: [string[], string[], string[], unknown[]] = [[], [], [], []];
  for (const [field, condition] of Object.entries(where).filter(([name]) => name !== without)) {
    if (typeof condition !== 'object' || Array.isArray(condition)) {
      tests.push(`${field} in (${[condition].flat().map(() => '?')})`);
      equal.push(field);
      values.push(...[condition].flat());
    } else {
      tests.push(
        ...Object.keys(condition).map((operator) => `${field} ${operator === 'gte' ? '>=' : '<='} ?`),
      );
      ranged.push(field);
      values.push(...Object.values(condition));
    }
  }
  if (near?.within) {
    const { lat, lon } = near;
    const height = near.within / METRES_A_DEGREE;
    const width = (1.01 * height) / Math.cos((lat * Math.PI) / 180);
    tests.push('lat between ? and ?', 'lon between ? and ?', `${HAVERSINE} <= ?`);
    ranged.push('lat', 'lon');
    values.push(
      lat - height,
      lat + height,
      lon - width,
      lon + width,
      lat,
      lat,
      lon,
      Math.sin((height * Math.PI) / 360) ** 2,
    );
  }
  return {
    sql: tests.length > 0 ? `where ${tests.join(' and ')}` : '',
    equal,
    ranged,
    values: values.map(cellOf),
  };
}
