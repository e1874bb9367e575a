// Inputs that are small on disk, or mistaken, and would otherwise take a great deal of memory or time.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { zstdCompressSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { pack } from '../../packer/index.ts';
import { decompressStream } from '../../packer/zstd/stream.ts';
import { KiB, MiB } from '../../shared/limits.ts';
import { folderOf } from '../support/files.ts';
import { packedFile } from '../support/inputs.ts';

test('a .zst is decoded only as far as it has been read', async () => {
  const frame = zstdCompressSync(Buffer.alloc(64 * MiB));
  const before = process.memoryUsage().arrayBuffers;
  const decoded = decompressStream(ReadableStream.from([frame, frame]))[Symbol.asyncIterator]();
  let { length } = (await decoded.next()).value;
  expect([length, process.memoryUsage().arrayBuffers - before < 8 * MiB]).toEqual([256 * KiB, true]);
  for await (const chunk of decoded) length += chunk.length;
  expect(length).toBe(128 * MiB);
});

test('a quote that is never closed is refused at its line, and a long cell is not', async () => {
  const rows = `${'2,say ""hi""\n'.repeat(200_000)}`;
  await expect(packedFile('a.csv', `id,text\n0,x\n1,"open\n${rows}`, { key: 'id' })).rejects.toThrow(
    /a\.csv:3: .*quote that isn't closed before the file ends/,
  );
  const { texts } = await packedFile('a.csv', `id,text\n1,"${rows}"\n3,last\n`, { key: 'id' });
  expect([JSON.parse(texts[1]).text === rows.replaceAll('""', '"'), Object.keys(texts)]).toEqual([
    true,
    ['1', '3'],
  ]);
});

test.for([
  ['2,plain\n', {}],
  ['2,\\"abc\n', { escape: 'backslash' }],
])(
  'in a larger file of %j, it is refused soon after the limit on a value',
  { tags: 'large' },
  async ([row, options]) => {
    const path = join(folderOf(), 'a.csv.zst');
    const frame = zstdCompressSync(row.repeat(MiB));
    writeFileSync(
      path,
      Buffer.concat([
        zstdCompressSync('id,text\n1,"open\n'),
        ...Array(40).fill(frame),
        Buffer.from('damaged'),
      ]),
    );
    await expect(pack(path, `${path}.pds`, { key: 'id', ...options })).rejects.toThrow(
      /:2: .*isn't closed within the limit of 256 MiB/,
    );
  },
);

test.each(['a.json', 'a.jsonl'])(
  '%s, nested too deeply, names the limit and gives no other advice',
  async (name) => {
    await expect(
      packedFile(name, `{"key":["a"],"value":${'['.repeat(10_001)}${']'.repeat(10_001)}}\n`),
    ).rejects.toThrow(/deeper than the limit of 10,000 levels; flatten the value, or store it as a string$/);
  },
);
