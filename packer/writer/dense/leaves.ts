// Turns a batch of sorted rows into dense leaves, on any thread. No leaf spans two batches.
import { ByteWriter, dataViewOf } from '../../../shared/bytes.ts';
import { checksum } from '../../../shared/format/checksum.ts';
import { PageBuilder } from '../../../shared/format/page-builder.ts';
import { KIND } from '../../../shared/format/payload.ts';
import type { EncodedKey } from '../../../shared/key.ts';
import { KiB } from '../../../shared/limits.ts';
import { FIELD, keyAt, keyLengthAt, rowBytesAt } from '../../rows/batch.ts';
import type { Work } from '../../threads/threads.ts';
import type { FrameSettings } from '../../zstd/compressor.ts';
import { loadZstd } from '../../zstd/load.ts';
import { totalLength } from '../tuning/sampler.ts';

/** Of keys and values. Larger leaves compress better, and cost each lookup more. */
export const LEAF_BYTES = 32 * KiB;
/** A row whose value has been replaced by a payload has this role, plus the payload's kind. */
export const PAYLOAD_ROLE = 8;

export interface Leaf {
  first: EncodedKey;
  last: EncodedKey;
  count: number;
  length: number;
  checksum: number;
}

interface Leaves {
  /** Their frames, end to end. */
  bytes: Uint8Array;
  leaves: Leaf[];
}

export async function start(settings: FrameSettings): Promise<(rows: { bytes: Uint8Array }) => Leaves> {
  const compressor = (await loadZstd()).compressor(settings);
  const frames = new ByteWriter();
  const builder = new PageBuilder('leaf', Infinity, 'dense', (_, parts) => {
    for (const piece of compressor.stream(parts, totalLength(parts))) frames.bytes(piece);
  });
  return ({ bytes }) => {
    const view = dataViewOf(bytes);

    frames.length = 0;
    const leaves = [...cutsIn(view)].map(([start, last, count]): Leaf => {
      addRows(builder, bytes, view, start, last);
      const at = frames.length;
      builder.finish();
      const frame = frames.view().subarray(at);
      return {
        first: keyAt(bytes, view, start),
        last: keyAt(bytes, view, last),
        count,
        length: frame.length,
        checksum: checksum(frame),
      };
    });
    // A result that is too large to be copied is handed over, so it needs a buffer of its own.
    return { bytes: frames.view().slice(), leaves };
  };
}

export const LEAVES: Work<FrameSettings, { bytes: Uint8Array }, Leaves> = { module: import.meta.url, start };

/** Shares the rows out evenly. For each leaf it gives its first row, its last, and how many it has. */
function* cutsIn(rows: DataView): Generator<[number, number, number]> {
  const end = rows.byteLength;
  let total = 0;
  for (let row = 0; row < end; row += rowBytesAt(rows, row)) total += rowBytesAt(rows, row) - FIELD.key;
  const share = total / Math.max(Math.round(total / LEAF_BYTES), 1);
  for (let row = 0, start = 0, count = 0, sum = 0, made = 1; row < end; ) {
    const next = row + rowBytesAt(rows, row);
    sum += next - row - FIELD.key;
    count++;
    if (next === end || sum >= made * share) {
      yield [start, row, count];
      [start, count, made] = [next, 0, made + 1];
    }
    row = next;
  }
}

function addRows(builder: PageBuilder, bytes: Uint8Array, view: DataView, first: number, last: number): void {
  for (let row = first; row <= last; ) {
    const [keyLength, next] = [keyLengthAt(view, row), row + rowBytesAt(view, row)];
    const role = view.getUint16(row + FIELD.role, true);
    const kind = role < PAYLOAD_ROLE ? KIND.value : role - PAYLOAD_ROLE;
    builder.addPayload(bytes, row + FIELD.key, keyLength, kind, bytes, row + FIELD.key + keyLength, next);
    row = next;
  }
}
