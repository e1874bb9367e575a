// Turns the large values of a batch into blocks, on any thread.
import { dataViewOf } from '../../../shared/bytes.ts';
import { checksum } from '../../../shared/format/checksum.ts';
import { LENGTH_PREFIX } from '../../../shared/format/layout.ts';
import { FIELD, keyLengthAt, rowBytesAt } from '../../rows/batch.ts';
import type { Work } from '../../threads/threads.ts';
import { compressBound, type FrameSettings } from '../../zstd/compressor.ts';
import { loadZstd } from '../../zstd/load.ts';
import { isLargeAt } from './inline-limit.ts';
import { largeValueEncoder } from './large-value.ts';

interface Setting {
  frames: FrameSettings | undefined;
  inlineBytes: number;
}

export interface LargeBlocks {
  /** The blocks end to end, as the archive has them. */
  bytes: Uint8Array;
  blocks: { length: number; checksum: number; file: Uint8Array | undefined }[];
}

export async function start({
  frames,
  inlineBytes,
}: Setting): Promise<(rows: { bytes: Uint8Array }) => LargeBlocks> {
  const encode = largeValueEncoder(await loadZstd(), frames);
  return ({ bytes: rows }) => {
    const bytes = Buffer.allocUnsafeSlow(compressBound(rows.length));
    const blocks: LargeBlocks['blocks'] = [];
    let at = 0;
    for (let row = 0, view = dataViewOf(rows); row < rows.length; row += rowBytesAt(view, row)) {
      if (!isLargeAt(view, row, inlineBytes)) continue;
      const { stored, file } = encode(
        rows.subarray(row + FIELD.key + keyLengthAt(view, row), row + rowBytesAt(view, row)),
      );
      bytes.writeBigUInt64LE(BigInt(stored.length), at);
      bytes.set(stored, at + LENGTH_PREFIX);
      at += LENGTH_PREFIX + stored.length;
      blocks.push({ length: stored.length, checksum: checksum(stored), file });
    }
    return { bytes: bytes.subarray(0, at), blocks };
  };
}

export const LARGE_BLOCKS: Work<Setting, { bytes: Uint8Array }, LargeBlocks> = {
  module: import.meta.url,
  start,
};
