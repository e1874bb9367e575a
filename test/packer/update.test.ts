// update and compact on disk, against packing the same rows afresh.
import { existsSync, readdirSync, statSync } from 'node:fs';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { verify } from '../../packer/commands/verify/verify.ts';
import { openArchive, pack, update } from '../../packer/index.ts';
import { Job } from '../../packer/job.ts';
import { withTable } from '../../packer/reader/open.ts';
import { user, users } from '../../scripts/support/data.ts';
import { TAIL_BYTES } from '../../shared/format/footer.ts';
import { pds } from '../support/cli.ts';
import { contentsOf, noise, packFile } from '../support/files.ts';

const problemsIn = (path) => withTable(path, {}, async (table) => (await verify(table, new Job())).problems);
const heightOf = (path) => withTable(path, {}, (table) => table.blocks.snapshot.height);
const startsWith = (whole, start) =>
  start.length <= whole.length && start.every((part, i) => part === whole[i]);

// Long segments put a page boundary after every few keys.
const segment = fc.constantFrom('', 'a', 'b', 'é', ...[1, 2, 3, 4, 5].map((i) => noise(1300, i)));
const key = fc.array(segment, { minLength: 1, maxLength: 3 });
const rows = (maxLength) =>
  fc.array(fc.tuple(key, fc.constantFrom(0, 1, 2, noise(600, 1), noise(600, 2))), { maxLength, size: 'max' });

test(
  'updates give what packing the old rows and the new together gives',
  { tags: 'large' },
  async () => {
    const step = fc.record({ added: rows(120), remove: fc.array(key, { maxLength: 5 }) });
    const form = fc.constantFrom(
      { mode: 'none' },
      {},
      { split: true },
      { dense: true },
      { dense: true, split: true },
    );
    await fc.assert(
      fc.asyncProperty(
        rows(400),
        fc.array(step, { minLength: 1, maxLength: 4 }),
        form,
        async (first, steps, options) => {
          const path = await packFile(first, { ...options, onDuplicate: 'last' });
          for (const { added, remove } of steps) {
            const before = await contentsOf(path);
            const left = before
              .filter(([one]) => !remove.some((folder) => startsWith(one, folder)))
              .map(([key, json]) => ({ key, json }));
            const expected = await contentsOf(
              await packFile([...left, ...added], { mode: 'none', onDuplicate: 'last' }),
            );
            const summary = await update(path, added, { remove, onDuplicate: 'last' });
            expect(await contentsOf(path)).toEqual(expected);
            expect([await problemsIn(path), summary.keys, summary.added - summary.removed]).toEqual([
              [],
              expected.length,
              expected.length - before.length,
            ]);
          }
        },
      ),
      { seed: 6, numRuns: 40 },
    );
  },
  300_000,
);

test.for([false, true])(
  'a tree grows a level, loses its first pages, empties, and fills again: dense %s',
  { tags: 'large' },
  async (dense) => {
    const keys = Array.from({ length: 12_000 }, (_, i) => [noise(3000, i >> 3), String(i)]).sort();
    const path = await packFile([], { mode: 'none', dense });
    await update(
      path,
      keys.map((one, i) => [one, i]),
    );
    expect(await heightOf(path)).toBeGreaterThan(1);
    const folders = [...new Set(keys.map(([folder]) => folder))].sort().map((folder) => [folder]);
    await update(path, [], { remove: folders.slice(0, 700) });
    expect(
      (
        await update(path, [
          [[''], 1],
          [keys[0], 2],
        ])
      ).keys,
    ).toBe(6402);
    expect(await problemsIn(path)).toEqual([]);
    expect((await update(path, [], { remove: [[''], ...folders] })).keys).toBe(0);
    await update(path, [['a', 1]], { meta: { v: 1 } });
    await using archive = await openArchive(path);
    expect([await contentsOf(path), await archive.metadata(), await problemsIn(path)]).toEqual([
      [[['a'], '1']],
      { v: 1 },
      [],
    ]);
  },
);

test('a thousand updates leave the head inside the first read, and the tree as low; compact then pays', {
  tags: 'large',
}, async () => {
  const path = await packFile(users(5000));
  const warnings = [];
  for (let i = 0; i < 1000; i++) warnings.push(...(await update(path, [user(5 * i, 2)])).warnings);
  expect([statSync(path).size < TAIL_BYTES / 3, await heightOf(path), await problemsIn(path)]).toEqual([
    true,
    1,
    [],
  ]);
  expect(readdirSync(`${path}.parts`).length).toBeLessThan(260);
  expect(warnings.at(-1)).toMatch(/9\d% of the archive is no longer used.*pds compact/);
  expect((await pds(['info', path])).stdout).toMatch(/^dead .*9\d\.\d%/m);

  const rows = await contentsOf(path);
  expect((await pds(['compact', path])).status).toBe(0);
  expect([await contentsOf(path), existsSync(`${path}.parts`)]).toEqual([rows, false]);
});

test('updates at once all land, and one that changes nothing writes nothing', async () => {
  const path = await packFile([['a', 1]]);
  const { mtimeMs } = statSync(path);
  expect(await update(path, [['a', 1]], { remove: 'absent' })).toMatchObject({
    modified: false,
    warnings: [expect.stringContaining('matched no key')],
  });
  expect(statSync(path).mtimeMs).toBe(mtimeMs);
  await Promise.all(
    ['b', 'c', 'd'].map((name) => pds(['update', path, '-'], { input: `{"key":["${name}"],"value":2}` })),
  );
  expect(await contentsOf(path)).toHaveLength(4);
});

test('values that share a length and a checksum are told apart by their bytes', async () => {
  const { checksum } = await import('../../shared/format/checksum.ts');
  const seen = new Map();
  let pair = null;
  for (let i = 0; !pair; i++) {
    const json = JSON.stringify(noise(24, i));
    const sum = checksum(Buffer.from(json));
    if (seen.has(sum) && seen.get(sum) !== json) pair = [seen.get(sum), json];
    seen.set(sum, json);
  }
  const path = await packFile([{ key: 'a', json: pair[0] }], { mode: 'none' });
  await update(path, [{ key: 'a', json: pair[1] }]);
  expect(await contentsOf(path)).toEqual([[['a'], pair[1]]]);
});

test("a pack over an updated archive leaves none of the old one's files", async () => {
  const path = await packFile([['a', 1]]);
  await update(path, [['a', 2]]);
  await pack([['a', 3]], path);
  expect(existsSync(`${path}.parts`)).toBe(false);
});

test('a value too large for a Worker gets a warning, and so does compacting a split archive', async () => {
  const path = await packFile([['a', 1]], { split: true });
  const { warnings } = await update(path, [['large', 'x'.repeat(17 << 20)]]);
  expect(warnings).toEqual([expect.stringMatching(/over the 16 MiB .* at large/)]);
  expect((await pds(['compact', path])).stderr).toContain('no longer split');
});
