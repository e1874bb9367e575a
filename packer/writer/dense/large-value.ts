// How a dense archive stores a value that is too large for a leaf: a large file as blocks, and anything else as one frame.
import { createHash } from 'node:crypto';
import { checksum } from '../../../shared/format/checksum.ts';
import {
  encodeFileTable,
  FILE_BLOCK_BYTES,
  FILE_DIGEST_BYTES,
  fitsFileTable,
} from '../../../shared/format/file-table.ts';
import type { Extent } from '../../../shared/format/layout.ts';
import { fileIn } from '../../../shared/json/file.ts';
import { jsonOfFile } from '../../../shared/json/file-json.ts';
import type { Compressor, FrameSettings, Zstd } from '../../zstd/compressor.ts';

/** A block that zstd can't shrink to this share stays as it is, which spares each reader the decoding. */
const WORTH_DECODING = 0.97;

export interface LargeValue {
  /** Good until the next value. */
  stored: Uint8Array;
  /** The table of its blocks, if it is a file. */
  file?: Uint8Array;
}

/** Without `frames`, nothing is compressed. */
export function largeValueEncoder(
  zstd: Zstd,
  frames: FrameSettings | undefined,
): (json: Uint8Array) => LargeValue {
  const forFrames = frames && zstd.compressor(frames);
  const forBlocks = frames && zstd.compressor({ level: frames.level, checksum: false });
  return (json) => asFile(json, forBlocks) ?? { stored: forFrames?.compress(json) ?? json };
}

function asFile(json: Uint8Array, compressor: Compressor | undefined): LargeValue | undefined {
  const found = json.length > FILE_BLOCK_BYTES ? fileIn(json) : undefined;
  if (!found || found.bytes.length <= FILE_BLOCK_BYTES || !fitsFileTable(found.type)) return undefined;
  const { type, bytes } = found;
  // A reader must be able to give the very same JSON back. Another writer may have spelt it in another way.
  const isText = [false, true].find((asText) => {
    const again = jsonOfFile(found, asText, json.length);
    return again && Buffer.compare(again, json) === 0;
  });
  if (isText === undefined) return undefined;

  const blocks: Extent[] = [];
  let offset = 0;
  for (let at = 0; at < bytes.length; at += FILE_BLOCK_BYTES) {
    const plain = bytes.subarray(at, at + FILE_BLOCK_BYTES);
    const frame = compressor?.compress(plain);
    const block = frame && frame.length < WORTH_DECODING * plain.length ? frame : plain;
    blocks.push({ offset, length: block.length, checksum: checksum(block) });
    // No block is longer than its bytes, so it can take their place.
    bytes.set(block, offset);
    offset += block.length;
  }
  const digest = createHash('sha256').update(json).digest().subarray(0, FILE_DIGEST_BYTES);
  const file = encodeFileTable({ jsonBytes: json.length, size: bytes.length, isText, digest, type, blocks });
  return { stored: bytes.subarray(0, offset), file };
}
