// Builds files without pages by hand, to make ones that no writer would.

import zstd from 'zstd-napi';
import { checksum } from '../../shared/format/checksum.ts';

export function u32(value) {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value >>> 0);
  return bytes;
}

/** `index` gets each block's pointer, and gives the index's text or its stored bytes. */
export function forge({ mark = -1, metadata = '{}', blocks = [], index }) {
  const parts = [u32(Buffer.byteLength(metadata)), Buffer.from(metadata), u32(mark)];
  const pointers = blocks.map((block) => {
    parts.push(u32(block.length), u32(0));
    const offset = parts.reduce((sum, part) => sum + part.length, 0);
    parts.push(Buffer.from(block));
    return `"|${offset}:${block.length}"`;
  });
  const given = index(pointers);
  const stored = typeof given === 'string' ? frameOf(given) : given;
  return Buffer.concat([...parts, stored, u32(stored.length)]);
}

export function frameOf(text) {
  return zstd.compress(Buffer.from(text));
}

/** A frame of one raw byte that says it holds `size`. */
export function frameClaiming(size) {
  const header = Buffer.from([0x28, 0xb5, 0x2f, 0xfd, 0xe0]);
  return Buffer.concat([header, u32(size % 2 ** 32), u32(size / 2 ** 32), Buffer.from([0x09, 0, 0, 0x31])]);
}

/** A sound head of a version that no release has written. */
export function asLaterHead(head) {
  const later = Buffer.from(head);
  later.writeUInt32LE(99, later.length - 20);
  later.writeUInt32LE(checksum(later.subarray(0, -16)), later.length - 16);
  return later;
}
