// `pds rows`, which feeds other engines.
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { expect, test } from 'vitest';
import { writeRows as printRows } from '../../packer/commands/rows.ts';
import { users, writeRows } from '../../scripts/support/data.ts';
import { MiB } from '../../shared/limits.ts';
import { pds } from '../support/cli.ts';
import { folderOf } from '../support/files.ts';

test('it waits for a slow reader', async () => {
  const input = join(folderOf(), 'a.jsonl');
  writeRows(users(20_000, 60), input);
  let [mostQueued, lines] = [0, 0];
  const out = new Writable({
    write(chunk, _, done) {
      mostQueued = Math.max(mostQueued, out.writableLength);
      lines += String(chunk).split('\n').length - 1;
      setTimeout(done, 100);
    },
  });
  await printRows([input], {}, out);
  await new Promise((resolve) => out.end(resolve));
  expect(lines).toBe(20_000);
  expect(mostQueued).toBeLessThan(2 * MiB);
});

test('it refuses a flag that it could only ignore', async () => {
  const { status, stderr } = await pds(['rows', '-', '--key', 'id', '--on-duplicate', 'last'], {
    input: '{"id":1}',
  });
  expect([status, stderr]).toEqual([
    2,
    expect.stringContaining('give --on-duplicate and --meta to `pds pack`'),
  ]);
});
