// Feeds mutated bytes to the parsers. Each must give a right value or a typed error, and bound its work.
// Usage: npm run fuzz -- [SEED] [RUNS]

import assert from 'node:assert/strict';
import zstd from 'zstd-napi';
import type { Archive } from '../packer/index.ts';
import { formatBytes } from '../shared/amounts.ts';
import { concat, fromUtf8 } from '../shared/bytes.ts';
import { PdsError } from '../shared/errors.ts';
import { checksum } from '../shared/format/checksum.ts';
import { decodeFooter, encodeFooter, type Footer } from '../shared/format/footer.ts';
import { Page } from '../shared/format/page.ts';
import { PageBuilder } from '../shared/format/page-builder.ts';
import { checkStored, parseStored } from '../shared/json/parse.ts';
import { compact } from '../shared/json/text.ts';
import { encodeKey } from '../shared/key.ts';
import { WORKER_LIMITS } from '../shared/limits.ts';
import { openWith } from '../shared/reader/open.ts';
import type { Codec } from '../shared/zstd/codec.ts';
import { randomFrom, users } from './support/data.ts';
import { searchTargets } from './support/fuzz-search.ts';
import { memorySource, readerOver, wasm } from './support/memory-source.ts';
import { packBytes, packLinked, packSplit } from './support/pack-bytes.ts';

type Random = (limit: number) => number;
/** Throws a PdsError to refuse its input. Any other error is a finding. */
type Target = (random: Random) => unknown;

const ROWS = [...users(150)];
const PIECES = [
  '{',
  '}',
  '[',
  ']',
  '"',
  '\\',
  ',',
  ':',
  '-',
  'e',
  '.',
  '0',
  '\\u',
  ' ',
  '|',
  'NaN',
  '\xff',
  '\xff\xff\xff\xff',
  '\0\0\0\0',
];
const DOCUMENT = Buffer.from(
  '{"a": [1, -2.5e+3, 0, true, false, null, {}, []], "é\\u00e9\\n😀": {"__proto__": "x"}}',
);
/** A few lookups and one scan of these small archives can need no more. */
const MAX_DECODES = 2000;

/** A few flips, overwrites, insertions and cuts between `start` and `end`. */
function mutate(bytes: Uint8Array, random: Random, start = 0, end = bytes.length, inPlace = false): Buffer {
  let out = Buffer.from(bytes);
  for (let n = random(3); n >= 0; n--) {
    const at = start + random(end - start);
    const piece = Buffer.from(PIECES[random(PIECES.length)], 'latin1');
    const kind = random(inPlace ? 2 : 4);
    if (kind === 0) out[at] ^= 1 << random(8);
    else if (kind === 1) out.set(piece.subarray(0, Math.max(out.length - at, 0)), Math.min(at, out.length));
    else
      out = Buffer.concat([
        out.subarray(0, at),
        kind === 2 ? piece : Buffer.of(),
        out.subarray(at + (kind === 3 ? 1 + random(8) : 0)),
      ]);
  }
  return out;
}

/** Where checksums cover the bytes, the answers must be right. Elsewhere they need only come. */
async function exercise(
  bytes: Uint8Array | Map<string, Uint8Array>,
  random: Random,
  isChecked: boolean,
): Promise<void> {
  let decodes = 0;
  const codec: Codec = {
    decompress(frame, size, dictionary) {
      assert(size <= WORKER_LIMITS.indexBytes, `asked to allocate ${size} bytes`);
      assert(++decodes <= MAX_DECODES, 'the work is not bounded');
      return wasm.decompress(frame, size, dictionary);
    },
  };
  const archive: Archive = await openWith(readerOver(memorySource(bytes), { codec }));
  const { key, json } = ROWS[random(ROWS.length)];
  const found = await archive.get(key);
  if (isChecked) assert.deepEqual(found, JSON.parse(json));
  await archive.metadata();
  await archive.list(['users'], { limit: 20 });
  const count = (await Array.fromAsync(archive.entries())).length;
  const counted = await archive.count(['users']);
  const rest = await Array.fromAsync(archive.keys(['users'], { offset: 140 }));
  if (isChecked)
    assert.deepEqual([count, counted, rest.length], [ROWS.length, ROWS.length, ROWS.length - 140]);
}

function fuzzJson(random: Random): void {
  const bytes = mutate(DOCUMENT, random);
  let expected: { value: unknown } | undefined;
  try {
    expected = { value: JSON.parse(fromUtf8(bytes)) };
  } catch {
    // Then the scanner may accept it only for a NaN.
  }
  if (!expected) {
    assert(checkStored(bytes, () => 'it').nonFinite, `accepted ${bytes}`);
    parseStored(bytes, 'it');
    return;
  }
  assert.doesNotThrow(() => checkStored(bytes, () => 'it'));
  assert.deepEqual(JSON.parse(fromUtf8(compact(bytes))), expected.value);
}

function pageTarget(): Target {
  let page: Uint8Array = new Uint8Array();
  const builder = new PageBuilder('leaf', Infinity, 100, (_, parts) => {
    page = concat(parts);
  });
  const keys = ROWS.map(({ key }) => encodeKey(key)).sort();
  for (const [i, key] of keys.entries()) builder.add({ key, offset: 100 + 18 * i, length: 10, checksum: i });
  builder.finish();
  return (random) => {
    const bytes = mutate(page, random, 0, random(2) ? 60 : page.length);
    const parsed = new Page(bytes, true);
    assert(parsed.rank(keys[random(keys.length)]) <= parsed.count);
    assert(parsed.slice(0, Infinity).length <= bytes.length);
  };
}

/** Damage to any one file, and a description whose checksum is mended, so that it reaches the code behind the check. */
function headTargets(files: Map<string, Buffer>): Record<'file' | 'description', Target> {
  const head = files.get('a.pds') as Buffer;
  const describedEnd = 8 + head.readUInt32LE(head.length - 32);
  const description = zstd.decompress(head.subarray(8, describedEnd));
  return {
    file(random) {
      const [path, bytes] = [...files][random(files.size)];
      return exercise(new Map(files).set(path, mutate(bytes, random)), random, true);
    },
    description(random) {
      const frame = zstd.compress(mutate(description, random));
      const bytes = Buffer.concat([head.subarray(0, 8), frame, head.subarray(describedEnd)]);
      bytes.writeUInt32LE(frame.length, bytes.length - 32);
      bytes.writeUInt32LE(checksum(bytes.subarray(0, -16)), bytes.length - 16);
      return exercise(new Map(files).set('a.pds', bytes), random, false);
    },
  };
}

/** A dense root of large files and pages, under a footer whose checksums are mended, so that it reaches the code behind them. */
async function denseRootTarget(): Promise<Target> {
  const file = { type: 'text/plain', text: 'tea '.repeat(70_000) };
  const rows = ROWS.map(({ key, json }, i) => ({ key, json: i % 50 ? json : JSON.stringify(file) }));
  const archives = [
    await packBytes(rows.slice(0, 3), { dense: true }),
    await packBytes(
      ROWS.map(({ key }) => ({ key, json: `"${'x'.repeat(500)}"` })),
      { dense: true },
    ),
  ];
  return (random) => {
    const bytes = archives[random(archives.length)];
    const footer = decodeFooter(bytes, bytes.length) as Footer;
    const rootAt = bytes.length - 92 - footer.rootLength;
    const root = zstd.compress(
      mutate(zstd.decompress(bytes.subarray(rootAt, -92)), random, 0, undefined, random(4) > 0),
    );
    const end = encodeFooter({ ...footer, rootLength: root.length, rootChecksum: checksum(root) });
    return exercise(Buffer.concat([bytes.subarray(0, rootAt), root, end, bytes.subarray(-4)]), random, false);
  };
}

/** With its checksum mended, the footer's fields reach the code behind the check. */
function footerTarget(archive: Buffer): Target {
  return (random) => {
    const bytes = mutate(archive, random, archive.length - 92, archive.length - 16, true);
    bytes.writeUInt32LE(checksum(bytes.subarray(-92, -16)), bytes.length - 16);
    return exercise(bytes, random, false);
  };
}

async function targets(): Promise<Record<string, Target>> {
  const dictionary = Buffer.from(ROWS[0].json);
  const paged = await packBytes(ROWS, { dictionary });
  const plain = await packBytes(ROWS, { dictionary, plain: true });
  const indexAt = plain.length - 4 - plain.readUInt32LE(plain.length - 4);
  const indexText = zstd.decompress(plain.subarray(indexAt, -4));
  const sorted = ROWS.toSorted((a, b) => (encodeKey(a.key) < encodeKey(b.key) ? -1 : 1));
  const split = headTargets(await packSplit(ROWS, { dictionary }));
  const linked = headTargets(await packLinked([sorted.slice(0, 3), sorted.slice(3)], { dictionary }));
  const dense = await packBytes(ROWS, { dense: true });
  const denseLinked = headTargets(await packLinked([sorted.slice(0, 3), sorted.slice(3)], { dense: true }));
  const denseSplit = headTargets(await packSplit(ROWS, { dense: true }));
  return {
    dense: (random) => exercise(mutate(dense, random, 0, random(2) ? 10 : dense.length), random, true),
    'dense footer': footerTarget(dense),
    'dense root': await denseRootTarget(),
    'dense head': denseSplit.description,
    'dense linked': denseLinked.file,
    split: split.file,
    head: split.description,
    linked: linked.file,
    'linked head': linked.description,
    file: (random) => exercise(mutate(paged, random, random(2) * (paged.length - 200)), random, true),
    header: (random) => exercise(mutate(plain, random, 0, 40, true), random, false),
    footer: footerTarget(paged),
    index(random) {
      const frame = zstd.compress(mutate(indexText, random));
      const bytes = Buffer.concat([plain.subarray(0, indexAt), frame, Buffer.alloc(4)]);
      bytes.writeUInt32LE(frame.length, bytes.length - 4);
      return exercise(bytes, random, false);
    },
    ...(await searchTargets(mutate)),
    page: pageTarget(),
    json: fuzzJson,
  };
}

export async function fuzz(
  seed: number,
  runs: number,
): Promise<Record<string, { accepted: number; refused: number; slowestMs: number }>> {
  const outcomes: Awaited<ReturnType<typeof fuzz>> = {};
  for (const [name, target] of Object.entries(await targets())) {
    const outcome = { accepted: 0, refused: 0, slowestMs: 0 };
    outcomes[name] = outcome;
    for (let run = 0; run < runs; run++) {
      const started = performance.now();
      try {
        await target(randomFrom(seed * 1e7 + run));
        outcome.accepted++;
      } catch (cause) {
        if (!(cause instanceof PdsError))
          throw new Error(`${name}, seed ${seed}, run ${run}: ${cause}`, { cause });
        outcome.refused++;
      }
      outcome.slowestMs = Math.max(outcome.slowestMs, Math.ceil(performance.now() - started));
    }
  }
  return outcomes;
}

if (import.meta.main) {
  const [seed = 1, runs = 50_000] = process.argv.slice(2).map(Number);
  console.table(await fuzz(seed, runs));
  console.log(`No findings. Peak resident memory: ${formatBytes(process.resourceUsage().maxRSS * 1024)}`);
}
