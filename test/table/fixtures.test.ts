import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { openArchive } from '../../packer/index.ts';
import { startWorker } from '../../scripts/support/workerd.ts';
import { LOOKUP_VERSION } from '../../shared/format/footer.ts';
import { pds } from '../support/cli.ts';
import { contentsOf, FIXTURES, ROOT } from '../support/files.ts';

const worker = await startWorker();
afterAll(() => worker[Symbol.asyncDispose]());

const golden = join(ROOT, 'test/golden');
const goldenRows = readFileSync(join(golden, 'expected.jsonl'), 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line));
const GOLDEN = readdirSync(golden)
  .filter((name) => /^v1\..*\.pds$/.test(name))
  .map((name) => ({ name: name.slice(0, -4), path: join(golden, name), rows: goldenRows }));

describe.each([...FIXTURES, ...GOLDEN])('$name', ({ name, path, rows }) => {
  test('reads in Node', async () => {
    const sorted = (pairs) => pairs.map((pair) => JSON.stringify(pair)).sort();
    expect(sorted(await contentsOf(path))).toEqual(sorted(rows.map(({ key, text }) => [key, text])));
    expect((await pds(['verify', path])).status).toBe(0);
  });

  test('reads in workerd', async () => {
    await worker.put(`${name}.pds`, readFileSync(path));
    expect((await (await fetch(`${worker.url}/${name}?info`)).json()).keyCount).toBe(rows.length);
    for (const { key, text } of rows.length > 1000 ? rows.filter((_, i) => i % 25 === 0) : rows) {
      const response = await fetch(`${worker.url}/${name}?key=${encodeURIComponent(JSON.stringify(key))}`);
      expect(await response.text()).toBe(text);
    }
  });
});

test.each(['none', 'zstd_dict', 'zstd_no_dict'])(
  "Python's mode %s and its metadata are found",
  async (mode) => {
    await using archive = await openArchive(FIXTURES.find(({ name }) => name === `catalog.${mode}`).path);
    expect(await archive.info()).toMatchObject({ mode, paged: false });
    expect(await archive.metadata()).toEqual({ title: 'Café catalog', revision: 3 });
  },
);

test('every lookup version has golden files, which are read through their pages', async () => {
  for (let version = 1; version <= LOOKUP_VERSION; version++) {
    for (const mode of ['none', 'zstd_dict', 'zstd_no_dict']) {
      await using archive = await openArchive(join(golden, `v${version}.${mode}.pds`));
      expect(await archive.info()).toMatchObject({ mode, paged: true });
      expect(await archive.metadata()).toEqual({ golden: version });
    }
  }
});
