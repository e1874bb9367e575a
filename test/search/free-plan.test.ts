// The docs give a limit on the results of pages with their values, for the free plan.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { pack } from '../../packer/index.ts';
import { randomFrom } from '../../scripts/support/data.ts';
import { startWorker } from '../../scripts/support/workerd.ts';
import { MiB } from '../../shared/limits.ts';
import { folderOf } from '../support/files.ts';

/** Each request gets a library of its own, with an empty cache. */
const SOURCE = `
  import { wasmCodec } from './shared/zstd/wasm.ts';
  import zstd from './shared/zstd/zstd.wasm';
  import { onFreePlan } from './test/support/free-plan.ts';
  import { workerLibrary } from './worker/app/library.ts';
  import a from './data.bin';
  const codec = wasmCodec(zstd);
  export default onFreePlan({ fetch: (...args) => workerLibrary(codec).createApp({ bundled: { a } }).fetch(...args) });`;

const random = randomFrom(1);
const WORDS = Array.from({ length: 20_000 }, () =>
  String.fromCharCode(...Array.from({ length: 4 + random(6) }, () => 97 + random(26))),
);
/** The first words are the commonest. */
const words = (count) =>
  Array.from({ length: count }, () => WORDS[random(1 + random(WORDS.length))]).join(' ');
const section = () => `## ${words(2)}\n\n${words(250)}`;

test('a cold search of long pages gives 15 with their values, and a LimitError for too many', async () => {
  const [assets, head] = [folderOf(), join(folderOf(), 'a.bin')];
  const pages = Array.from({ length: 600 }, (_, i) => [
    `pages/${i}`,
    { kind: i % 2, body: [`# ${words(3)}`, ...Array.from({ length: 12 }, section)].join('\n\n') },
  ]);
  await pack(pages, head, { search: '@page', find: 'kind', dense: true, assets });
  const sizes = readdirSync(assets, { recursive: true }).map((name) => statSync(join(assets, name)).size);
  expect(sizes.reduce((sum, size) => sum + size)).toBeGreaterThan(4 * MiB);

  await using worker = await startWorker({ source: SOURCE, data: readFileSync(head), assets });
  const ask = async (parameters) => {
    const response = await fetch(`${worker.url}/a/?values&${new URLSearchParams(parameters)}`);
    return { ...(await response.json()), ...JSON.parse(response.headers.get('x-calls')) };
  };
  for (const query of [
    { search: WORDS[0] },
    { search: WORDS.slice(0, 8).join(' ') },
    { search: `"${WORDS[0]}" ${WORDS[1]} ${WORDS[2]}`, filter: 'kind:1' },
    { search: `${WORDS[5]}x ${WORDS[9]}` },
  ]) {
    const { results, refused } = await ask({ ...query, limit: 15 });
    expect([results.filter(({ value }) => value.body).length, refused], query.search).toEqual([15, 0]);
  }
  expect(await ask({ search: WORDS.slice(0, 8).join(' '), limit: 30 })).toMatchObject({
    status: 413,
    detail: expect.stringContaining('fewer results'),
  });
});
