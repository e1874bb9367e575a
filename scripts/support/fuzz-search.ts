// The fuzzer's targets for search and find: any query, and derived rows whose values are wrong under right checksums.
import assert from 'node:assert/strict';
import { amend, amendmentsIn } from '../../shared/derived/search/amendments.ts';
import { readPostings } from '../../shared/derived/search/postings.ts';
import { search } from '../../shared/derived/search/search.ts';
import { find } from '../../shared/query/find.ts';
import type { Cursor, Table } from '../../shared/table/table.ts';
import { mix, users } from './data.ts';
import { memorySource, readerOver } from './memory-source.ts';
import { packBytes } from './pack-bytes.ts';

type Random = (limit: number) => number;
type Mutate = (bytes: Uint8Array, random: Random) => Uint8Array;

const QUERIES = ['edge caches wor', 'bukcet r', '"edge caches" team.page C++ 東京 ภาษา é 🙂'];
const OPTIONS = { folder: 'users', filter: { active: true } };

/** Gives the same table, but some of the index's values are mutated as they are read. */
function lying(table: Table, lie: (json: Uint8Array | undefined) => Uint8Array | undefined): Table {
  const around = <T extends object>(target: T, own: Partial<T>): T =>
    new Proxy(target, {
      get(_, name) {
        const member = Reflect.get(name in own ? own : target, name);
        return typeof member === 'function' ? member.bind(target) : member;
      },
    });
  const index = table.unhidden();
  const cursorOver = (cursor: Cursor): Cursor =>
    around(cursor, {
      get inline() {
        return lie(cursor.inline);
      },
    });
  const changed = around(index, {
    getMany: async (keys) => (await index.getMany(keys)).map(lie),
    async read(key, reserve) {
      const value = await index.read(key, reserve);
      return typeof value === 'string' ? value : { bytes: lie(value.bytes) as Uint8Array };
    },
    cursor: (range) => cursorOver(index.cursor(range)),
  });
  return around(table, { unhidden: () => changed });
}

export async function searchTargets(mutate: Mutate): Promise<Record<string, (random: Random) => unknown>> {
  // No search reads this large value, so damage there must leave the answer as it is.
  const unread = { key: ['unread'], json: JSON.stringify(Array.from({ length: 1000 }, (_, i) => mix(i))) };
  const bytes = await packBytes([...users(150, 12), unread], {
    dense: true,
    search: 'plan,note',
    find: 'active,plan,note',
  });
  const reader = readerOver(memorySource(bytes));
  const expected = await reader.run((table) => search(table, QUERIES[0], OPTIONS));
  return {
    async query(random) {
      const query = Buffer.from(mutate(Buffer.from(QUERIES[random(QUERIES.length)]), random)).toString();
      // No query may be refused.
      const { total, results } = await reader
        .run((table) => search(table, query, {}))
        .catch((error) => assert.fail(String(error)));
      assert.equal(results.length, Math.min(total, 10));
      if (random(4) === 0) await reader.run((table) => search(table, query, { filter: { [query]: 1 } }));
    },
    async 'search file'(random) {
      const damaged = readerOver(memorySource(mutate(bytes, random)));
      assert.deepEqual(await damaged.run((table) => search(table, QUERIES[0], OPTIONS)), expected);
    },
    'search index'(random) {
      const lie = (json: Uint8Array | undefined): Uint8Array | undefined =>
        json && random(8) === 0 ? mutate(json, random) : json;
      return reader.run((table) => search(lying(table, lie), QUERIES[random(3)], OPTIONS));
    },
    columns(random) {
      const lie = (json: Uint8Array | undefined): Uint8Array | undefined =>
        json && random(4) === 0 ? mutate(json, random) : json;
      const query = {
        where: { plan: { gte: 'g' } },
        sort: ['plan', '-note'],
        facets: ['active'],
        offset: random(30),
        ...(random(2) && { select: ['note'] }),
      };
      // A new reader, since decoded columns are cached.
      return readerOver(memorySource(bytes)).run((table) => find(lying(table, lie), query));
    },
    amendments(random) {
      const number = (): unknown => [random(4), random(4), random(4), random(2 ** 30), -1, null][random(6)];
      const stored = Array.from({ length: random(3) }, () =>
        Object.fromEntries(['record', 'main', 'first', 'end', 'count'].map((name) => [name, number()])),
      );
      const { ids } = amend(readPostings("'#5'$9$;'#A"), amendmentsIn(stored, 2));
      assert(
        ids.every((id, i) => i === 0 || id > ids[i - 1]),
        JSON.stringify(stored),
      );
    },
    postings(random) {
      const json = Buffer.from(mutate(Buffer.from("'#5'$9&$;#A"), random)).toString();
      const { ids, scores } = readPostings(json);
      assert(
        ids.every((id, i) => (i === 0 || id > ids[i - 1]) && scores[i] > 0),
        String(json),
      );
    },
  };
}
