import { expect, test } from 'vitest';
import { sourceFor, withTableOf } from '../../packer/reader/open.ts';
import { bytesOfLeavesFor } from '../../packer/writer/patch/touched.ts';
import { packFile } from '../support/files.ts';

test('to weigh a change takes a few reads, wherever its keys lie', async () => {
  const names = Array.from({ length: 100_000 }, (_, i) => String(100_000 + i));
  const path = await packFile(
    names.map((name) => [name, name.repeat(80)]),
    { dense: true, level: 1 },
  );
  const source = await sourceFor(path, {});
  const read = source.read.bind(source);
  let reads = 0;
  source.read = (...args) => {
    reads++;
    return read(...args);
  };
  await withTableOf(source, async (table) => {
    expect(table.blocks.snapshot.root.count).toBeGreaterThan(150);
    const shareOf = async (some) =>
      (await bytesOfLeavesFor(
        table,
        some.map((name) => `${name}\0`),
      )) / table.info.size;
    expect(await shareOf(names.filter((_, i) => i % 20 === 0))).toBeCloseTo(1, 0.6);
    expect(await shareOf(names.slice(40_000, 50_000))).toBeCloseTo(0.1, 1.3);
    expect(await shareOf(names.slice(0, 2))).toBeLessThan(0.002);
  });
  expect(reads).toBeLessThanOrEqual(25);
});
