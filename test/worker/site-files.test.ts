// Decoding a stored file: the same bytes however it was written, and only when a request needs them.
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { wasm } from '../../scripts/support/memory-source.ts';
import { fileIn } from '../../shared/json/file.ts';
import { workerLibrary } from '../../worker/app/library.ts';
import { folderOf, packBytes } from '../support/files.ts';
import { randomBytes } from '../support/site.ts';

const bytesIn = (json) => fileIn(Buffer.from(json))?.bytes;

test('text survives any escape or character, at any place in a word', () => {
  const parts = [
    'a',
    'é',
    '😀',
    '\ufeff',
    '\\\\',
    '\\"',
    '\\n',
    '\\u00e9',
    '\\ud83d\\ude00',
    '\\uD83D\\uDE00',
    'udc00',
  ];
  const tails = fc.array(fc.constantFrom(...parts), { minLength: 8, maxLength: 20 });
  fc.assert(
    fc.property(fc.nat(24), tails, (short, tail) => {
      const text = `"${'x'.repeat(short)}${tail.join('')}"`;
      return Buffer.from(JSON.parse(text)).equals(bytesIn(`{"type":"text/plain","text":${text}}`));
    }),
    { seed: 1, numRuns: 1500 },
  );
  expect(bytesIn(`{"type":"a/b","text":"x${'\\\\'.repeat(100_000)}"}`)).toHaveLength(100_001);
});

test.each([0, 1, 2, 49_151, 49_152, 49_153, 200_000])('base64 of %i bytes', (length) => {
  const bytes = randomBytes(length);
  const digits = bytes.toString('base64');
  for (const text of [digits, digits.replaceAll('=', ''), digits.replaceAll('/', '\\/')])
    expect(bytes.equals(bytesIn(`{ "base64": "${text}", "type": "a/b" }`))).toBe(true);
});

test.each([
  '{"type":"a/b","text":"x","more":"y"}',
  '{"type":"a/b","text":"x","more":1}',
  '{"type":"a/b","base64":"eA==","more":"y"}',
  '{"type":"a/b","base64":"eHh4 eHh"}',
  '{"type":"a/b","base64":"eHh4e"}',
  '{"type":"a/b","text":"x\\"}',
  '{"type":"a/b","text":"}',
  '{"type":"a/b"}',
  '{}',
])('%s is no file', (json) => expect(bytesIn(json)).toBeUndefined());

test('a repeated HEAD or 304 decodes nothing, even for a file too large to cache', async () => {
  const site = await packBytes(
    folderOf({ 'big.bin': randomBytes(500_000), 'small.bin': randomBytes(50_000) }),
    {
      files: true,
    },
  );
  let decoded = 0;
  const decompress = (...args) => ++decoded && wasm.decompress(...args);
  const app = workerLibrary({ decompress }).createApp({
    bundled: { site },
    site: 'site',
    cacheBytes: 1e6,
    requireToken: false,
  });
  const etag = (await app.request('/big.bin')).headers.get('etag');
  await app.request('/small.bin');
  decoded = 0;
  const head = await app.request('/big.bin', { method: 'HEAD' });
  const fresh = await app.request('/big.bin', { headers: { 'if-none-match': etag } });
  const part = await app.request('/small.bin', { headers: { range: 'bytes=0-9' } });
  expect([head.headers.get('content-length'), fresh.status, part.status, decoded]).toEqual([
    '500000',
    304,
    206,
    0,
  ]);
  expect((await (await app.request('/big.bin')).bytes()).length).toBe(500_000);
});
