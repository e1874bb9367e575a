import { createHash } from 'node:crypto';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { verify } from '../../packer/commands/verify/verify.ts';
import { CorruptArchiveError, openArchive } from '../../packer/index.ts';
import { Job } from '../../packer/job.ts';
import { fuzz } from '../../scripts/fuzz.ts';
import { randomFrom, user, users } from '../../scripts/support/data.ts';
import { memorySource, readerOver, wasm, wasmModule } from '../../scripts/support/memory-source.ts';
import { checksum } from '../../shared/format/checksum.ts';
import { decodeFooter, encodeFooter } from '../../shared/format/footer.ts';
import { openWith } from '../../shared/reader/open.ts';
import { wasmCodec } from '../../shared/zstd/wasm.ts';
import { folderOf, packBytes, packSplit } from '../support/files.ts';
import { forge, frameClaiming, frameOf, u32 } from '../support/forge.ts';

const open = (bytes) => openWith(readerOver(memorySource(bytes)));
const meta = { title: 'damage' };

function flipped(bytes, bit) {
  const copy = Buffer.from(bytes);
  copy[bit >> 3] ^= 1 << (bit & 7);
  return copy;
}

/** Each answer must be the right one, or a CorruptArchiveError. */
async function expectNoWrongAnswer(bytes, rows, note) {
  const orCorrupt = (right) => (error) => {
    if (error instanceof CorruptArchiveError) return right;
    throw error;
  };
  const archive = await open(bytes).catch(orCorrupt(undefined));
  if (!archive) return;
  expect(await archive.metadata().catch(orCorrupt(meta)), note).toEqual(meta);
  for (const { key, json } of rows) {
    const text = await archive
      .getBytes(key)
      .then((found) => found && String(Buffer.from(found)), orCorrupt(json));
    expect(text, note).toBe(json);
  }
}

async function problemsIn(bytes) {
  try {
    return (await verify(await readerOver(memorySource(bytes)).run((view) => view), new Job())).problems;
  } catch (error) {
    if (error instanceof CorruptArchiveError) return [error.message];
    throw error;
  }
}

/** The last is too long for a dense leaf. */
const DENSE_ROWS = [...users(2), { key: ['long'], json: `"${'x'.repeat(9000)}"` }];

describe.each([['none'], ['zstd_no_dict'], ['zstd_dict'], ['zstd_dict', true]])(
  'in the mode %s, dense: %s',
  async (mode, dense) => {
    const rows = dense ? DENSE_ROWS : [...users(3)];
    const dictionary = mode === 'zstd_dict' ? Buffer.from(user(9).json) : undefined;
    const bytes = await packBytes(rows, { mode, meta, dictionary, dense });

    test('no flipped bit gives a wrong answer, and verify notices each', async () => {
      expect(await problemsIn(bytes)).toEqual([]);
      for (let bit = 0; bit < 8 * bytes.length; bit++) {
        await expectNoWrongAnswer(flipped(bytes, bit), rows, `bit ${bit}`);
        expect(await problemsIn(flipped(bytes, bit)), `bit ${bit}`).not.toEqual([]);
      }
    });

    test('every truncation is reported', async () => {
      for (let length = 0; length < bytes.length; length++) {
        await expectNoWrongAnswer(bytes.subarray(0, length), rows, `length ${length}`);
        expect(await problemsIn(bytes.subarray(0, length)), `length ${length}`).not.toEqual([]);
      }
    });
  },
);

describe.each([false, true])('a split archive, dense: %s', async (dense) => {
  const rows = dense ? DENSE_ROWS : [...users(3)];
  const files = await packSplit(rows, { meta, dense, dictionary: Buffer.from(user(9).json) });

  test('no flipped bit gives a wrong answer, and verify names the file', async () => {
    expect(await problemsIn(files)).toEqual([]);
    for (const [path, bytes] of files) {
      for (let bit = 0; bit < 8 * bytes.length; bit++) {
        const spoiled = new Map(files).set(path, flipped(bytes, bit));
        await expectNoWrongAnswer(spoiled, rows, `${path}, bit ${bit}`);
        expect(String(await problemsIn(spoiled)), `bit ${bit}`).toMatch(
          path === 'a.pds' ? /head|not an archive/ : path,
        );
      }
    }
  });

  test('so it is with a file that is missing, cut short or swapped', async () => {
    const paths = [...files.keys()].slice(1);
    for (const [i, path] of paths.entries()) {
      for (const bytes of [undefined, files.get(path).subarray(1), files.get(paths.at(i - 1))]) {
        const spoiled = new Map(files).set(path, bytes);
        await expectNoWrongAnswer(spoiled, rows, path);
        expect(String(await problemsIn(spoiled))).toContain(path);
      }
    }
  });
});

test('verify notices damaged hints, and lookups do without them', async () => {
  const rows = [...users(6000)];
  const bytes = await packBytes(rows, { meta });
  for (const shift of [-10, -6, -2, 3]) {
    const spoiled = flipped(bytes, 8 * (bytes.lastIndexOf('PDSHINTS') + shift));
    expect(await problemsIn(spoiled)).toEqual([expect.stringContaining('hints')]);
    expect(await (await open(spoiled)).has(rows[5].key)).toBe(true);
  }
});

test('verify names the damaged key or section in a file with many pages', async () => {
  const rows = [...users(6000)];
  const bytes = await packBytes(rows, { meta });
  const { sections } = await (await open(bytes)).info();
  const named = {
    metadata: /metadata|dictionary/,
    dictionary: /dictionary/,
    values: /value of users\//,
    index: /index/,
    pages: /page/,
  };
  const random = randomFrom(3);
  let start = 0;
  for (const [name, length] of Object.entries(sections)) {
    for (let n = 0; n < 4; n++) {
      const damaged = flipped(bytes, 8 * start + random(8 * (length - (name === 'pages' ? 100 : 4))));
      expect((await problemsIn(damaged)).join()).toMatch(named[name]);
      await expectNoWrongAnswer(damaged, rows.slice(0, 200), name);
    }
    start += length;
  }
});

test('a lookup version from the future falls back to the index', async () => {
  const bytes = await packBytes(users(20));
  bytes.writeUInt32LE(999, bytes.length - 20);
  bytes.writeUInt32LE(checksum(bytes.subarray(-92, -16)), bytes.length - 16);
  const archive = await open(bytes);
  expect(await archive.info()).toMatchObject({ paged: false, keyCount: 20 });
  expect((await archive.get(user(4).key)).id).toBe(4);
});

const one = ([pointer]) => `{"a":${pointer}}`;
const sound = forge({ blocks: [frameOf('1')], index: one });

test.each([
  ['a value that claims 4 GB', forge({ blocks: [frameClaiming(4e9)], index: one }), CorruptArchiveError],
  [
    'a value that claims more than it holds',
    forge({ blocks: [frameClaiming(1000)], index: one }),
    CorruptArchiveError,
  ],
  ['an index that claims 4 GB', forge({ index: () => frameClaiming(4e9) }), CorruptArchiveError],
  ['a trailing length of 0xFFFFFFFF', Buffer.concat([sound.subarray(0, -4), u32(-1)]), CorruptArchiveError],
  ['a metadata length of 0xFFFFFFFF', Buffer.concat([u32(-1), sound.subarray(4)]), CorruptArchiveError],
  [
    'a dictionary length that names no mode',
    forge({ mark: -3, blocks: ['1'], index: one }),
    CorruptArchiveError,
  ],
  ['a dictionary length of 0', forge({ mark: 0, blocks: ['1'], index: one }), CorruptArchiveError],
  [
    'a pointer past the values',
    forge({ blocks: ['1'], index: () => '{"a":"|18:4294967295"}' }),
    CorruptArchiveError,
  ],
  ...[0, 1].map((offset) => [
    `a pointer to offset ${offset}`,
    forge({ mark: -2, blocks: ['1'], index: () => `{"a":"|${offset}:1"}` }),
    CorruptArchiveError,
  ]),
  [
    'an index nested 100,000 deep',
    forge({ index: () => '{"a":'.repeat(1e5) + '{}'.padEnd(1e5 + 2, '}') }),
    /deep|nest|level/,
  ],
  ['a page of HTML', Buffer.from('<!doctype html><title>Not found</title>'), CorruptArchiveError],
])('%s gives a typed error', async (_, bytes, expected) => {
  const inNode = async () => {
    await using archive = await openArchive(`${folderOf({ 'a.pds': bytes })}/a.pds`);
    return await archive.get(['a']);
  };
  await expect(open(bytes).then((archive) => archive.get(['a']))).rejects.toThrow(expected);
  await expect(inNode()).rejects.toThrow(expected);
});

test("an index too large for a Worker names the way out, and Python's quirks are read", async () => {
  await expect(open(forge({ index: () => '{}'.padEnd(40 << 20) }))).rejects.toThrow(
    /40 MiB, over the limit of 32 MiB.*pds pack old.pds -o new.pds/,
  );
  const blocks = ['[NaN, -Infinity]', '"unused"'];
  const archive = await open(
    forge({ mark: -2, blocks, index: ([p]) => `{"z": ${p}, "empty": {}, "\\u00e9": {"b": ${p}}}` }),
  );
  expect(await Array.fromAsync(archive.entries())).toEqual([
    { key: ['z'], value: [Number.NaN, -Infinity] },
    { key: ['é', 'b'], value: [Number.NaN, -Infinity] },
  ]);
});

test('the checksum is XXH32', () => {
  expect(checksum(new Uint8Array())).toBe(0x02cc5d05);
  expect(checksum(Buffer.from('Nobody inspects the spammish repetition'))).toBe(0xe2293b2f);
});

test('a short fuzz finds only right values and typed errors', { tags: 'large' }, async () => {
  const outcomes = await fuzz(1, 1500);
  for (const counts of Object.values(outcomes)) {
    expect(counts.accepted).toBeGreaterThan(0);
    expect(counts.refused).toBeGreaterThan(0);
  }
});

test('100,000 reads, some of corrupt frames, stay right in one WASM instance that never grows', async () => {
  const instances = [];
  const { Instance } = WebAssembly;
  vi.spyOn(WebAssembly, 'Instance').mockImplementation(
    class {
      constructor(...args) {
        this.exports = new Instance(...args).exports;
        instances.push(this.exports.f);
      }
    },
  );
  onTestFinished(() => vi.restoreAllMocks());
  const codec = wasmCodec(wasmModule);
  const texts = Array.from(users(100, 30), ({ json }) => json);
  const frames = texts.map(frameOf);
  const decode = (frame, text) => codec.decompress(frame, text.length);
  const random = randomFrom(4);
  let [wrong, refused] = [0, 0];
  for (let n = 0; n < 100_000; n++) {
    const [frame, text] = [frames[n % 100], texts[n % 100]];
    if (n % 7 === 0) refused += Number(!decode(flipped(frame, random(8 * frame.length)), text));
    else wrong += Number(String(Buffer.from(decode(frame, text))) !== text);
  }
  expect([wrong, refused > 1000]).toEqual([0, true]);
  expect(instances.map(({ buffer }) => buffer.byteLength >> 20)).toEqual([16]);

  for (const text of ['x'.repeat(15 << 20), 'small'])
    expect(String(Buffer.from(decode(frameOf(text), text))) === text).toBe(true);
  expect(instances[0].buffer.byteLength >> 20).toBe(16);
});

test('verify streams the JSON index, and holds it whole only to name the keys that disagree with the pages', {
  tags: 'large',
}, async () => {
  const largestIn = async (bytes) => {
    let largest = 0;
    const decompress = (frame, size, dictionary) => {
      largest = Math.max(largest, size);
      return wasm.decompress(frame, size, dictionary);
    };
    const view = await readerOver(memorySource(bytes), { codec: { decompress } }).run((view) => view);
    return { ...(await verify(view, new Job())), largest };
  };
  const sound = await packBytes(users(30_000));
  const report = await largestIn(sound);
  expect([report.ok, report.largest < 64 * 1024]).toEqual([true, true]);

  // An index that swaps two pointers, under a footer that vouches for it.
  const bytes = await packBytes(
    [
      [['a'], 1],
      [['b'], 2],
    ],
    { mode: 'none' },
  );
  const footer = decodeFooter(bytes, bytes.length);
  const frame = frameOf('{"a":"|27:1","b":"|18:1"}');
  const pages = bytes.subarray(footer.lookupOffset, -92);
  const indexDigest = createHash('sha256').update(frame).digest().subarray(0, 8);
  const end = Buffer.concat([
    frame,
    pages,
    encodeFooter({ ...footer, lookupOffset: footer.indexOffset + frame.length, indexDigest }),
  ]);
  expect(
    (await largestIn(Buffer.concat([bytes.subarray(0, footer.indexOffset), end, u32(end.length)]))).problems,
  ).toEqual(['the pages and the index disagree about a', 'the pages and the index disagree about b']);
});
