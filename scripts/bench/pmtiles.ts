// Writes a PMTiles version 3 archive from its specification: row `i` is tile `i`, gzipped.
import { gzipSync } from 'node:zlib';
import { ByteWriter } from '../../shared/bytes.ts';
import type { Row } from '../support/data.ts';

const HEADER_BYTES = 127;
const FIRST_READ = 16_384;
const FIRST_LEAF_ENTRIES = 4096;
/** Identical tiles are stored once, while there are few enough to remember. */
const MAX_REMEMBERED = 200_000;

interface Entry {
  id: number;
  offset: number;
  length: number;
  /** 0 points at a leaf directory. */
  run: number;
}

function directory(entries: Entry[]): Buffer {
  const out = new ByteWriter();
  out.varint(entries.length);
  for (const [i, { id }] of entries.entries()) out.varint(id - (entries[i - 1]?.id ?? 0));
  for (const { run } of entries) out.varint(run);
  for (const { length } of entries) out.varint(length);
  for (const [i, { offset }] of entries.entries()) {
    out.varint(i > 0 && offset === entries[i - 1].offset + entries[i - 1].length ? 0 : offset + 1);
  }
  return gzipSync(out.view());
}

function directories(entries: Entry[]): { root: Buffer; leaves: Buffer } {
  for (let size = FIRST_LEAF_ENTRIES; ; size = Math.ceil(size * 1.2)) {
    const leaves: Buffer[] = [];
    const pointers: Entry[] = [];
    for (let first = 0, offset = 0; first < entries.length; first += size) {
      const leaf = directory(entries.slice(first, first + size));
      leaves.push(leaf);
      pointers.push({ id: first, offset, length: leaf.length, run: 0 });
      offset += leaf.length;
    }
    const root = directory(pointers);
    if (HEADER_BYTES + root.length <= FIRST_READ) return { root, leaves: Buffer.concat(leaves) };
  }
}

export function writePmtiles(rows: Iterable<Row>): Buffer {
  const tiles = new ByteWriter();
  const entries: Entry[] = [];
  const stored = new Map<string, Entry>();
  let distinct = 0;
  for (const { json } of rows) {
    let entry = stored.get(json);
    if (!entry) {
      const tile = gzipSync(json, { chunkSize: 256 });
      entry = { id: 0, offset: tiles.length, length: tile.length, run: 1 };
      for (const byte of tile) tiles.byte(byte);
      if (++distinct <= MAX_REMEMBERED) stored.set(json, entry);
    }
    entries.push({ ...entry, id: entries.length });
  }
  const { root, leaves } = directories(entries);
  const sections = [root, gzipSync('{}'), leaves, tiles.view()];

  const header = Buffer.alloc(HEADER_BYTES);
  header.write('PMTiles\x03');
  const numbers: number[] = [];
  let offset = HEADER_BYTES;
  for (const { length } of sections) {
    numbers.push(offset, length);
    offset += length;
  }
  numbers.push(entries.length, entries.length, distinct);
  for (const [i, number] of numbers.entries()) header.writeBigUInt64LE(BigInt(number), 8 + 8 * i);
  // Clustered; gzip for directories and for tiles; no tile type; zooms 0 to 26.
  header.set([1, 2, 2, 0, 0, 26], 96);
  return Buffer.concat([header, ...sections]);
}
