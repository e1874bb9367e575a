// Large frames, which the WASM zstd decodes in place.
import { expect, test } from 'vitest';
import zstd from 'zstd-napi';
import { wasmZstd } from '../packer/zstd/builds.ts';
import { KiB, MiB } from '../shared/limits.ts';
import { wasmCodec } from '../shared/zstd/wasm.ts';
import { u32 } from './support/forge.ts';
import { randomBytes } from './support/site.ts';

const codec = wasmCodec(wasmZstd());
const random = Buffer.from(randomBytes(6 * MiB, 1));
const text = Buffer.from(random.toString('base64'));
const zeros = Buffer.alloc(6 * MiB);

test.each([
  ['text', [text]],
  ["bytes that don't compress", [random, Buffer.from(random).reverse()]],
  ['zeros and then random bytes', [zeros, random]],
  ['random bytes and then zeros', [random, zeros]],
])('%s come back whole, from memory of about their own size', (_, parts) => {
  const value = Buffer.concat([...parts, Buffer.from(randomBytes(4 * MiB, 2))]);
  for (const dictionary of [undefined, value.subarray(0, 100 * KiB)]) {
    const context = new zstd.Compressor();
    if (dictionary) context.loadDictionary(dictionary);
    const decoded = codec.decompress(context.compress(value), value.length, dictionary);
    expect(value.equals(decoded)).toBe(true);
    expect(decoded.buffer.byteLength).toBeLessThan(Math.max(value.length + 2 * MiB, 17 * MiB));
  }
});

test('a frame whose output would catch up with it is decoded beside it', () => {
  const block = (kind, size, isLast = false) => u32((size << 3) | (kind << 1) | isLast).subarray(0, 3);
  const size = 64 * 128 * KiB + 1;
  const frame = Buffer.concat([
    Buffer.from([0x28, 0xb5, 0x2f, 0xfd, 0xa0]),
    u32(size),
    // Runs of one byte, and then 3 MiB of empty blocks, which are all zeros.
    ...Array.from({ length: 64 }, () => Buffer.concat([block(1, 128 * KiB), Buffer.from([0])])),
    Buffer.alloc(3 * MiB),
    block(0, 1, true),
    Buffer.from([7]),
  ]);
  expect(
    Buffer.concat([Buffer.alloc(size - 1), Buffer.from([7])]).equals(codec.decompress(frame, size)),
  ).toBe(true);
});
