// Hints say where each leaf's values lie, so that a reader can fetch them with the leaf. They sit directly
// before the root, where no page points, and only in an archive whose root points at leaves.
// In a dense archive they say where each branch's leaves lie, and the root must point at such branches.
//
//   for each leaf: varint start │ varint length      then: u32 their bytes │ u32 checksum │ "PDSHINTS"
//
// A start of 0 means the end of the span before.
import { ByteWriter, byteString, concat, dataViewOf, toUtf8, VarintReader } from '../bytes.ts';
import { checksum } from './checksum.ts';
import { type Extent, uint32 } from './layout.ts';

const MAGIC = 'PDSHINTS';
const TRAILER_BYTES = 16;

export function encodeHints(spans: readonly Extent[]): Uint8Array {
  const writer = new ByteWriter();
  let end = 0;
  for (const { offset, length } of spans) {
    writer.varint(offset === end ? 0 : offset);
    writer.varint(length);
    end = offset + length;
  }
  const body = writer.view();
  return concat([body, uint32(body.length), uint32(checksum(body)), toUtf8(MAGIC)]);
}

/** The hints that end `bytes`, with their trailer. Undefined if there are none, or they are damaged. */
export function hintsAtEnd(bytes: Uint8Array): Uint8Array | undefined {
  const end = bytes.length - TRAILER_BYTES;
  if (end < 0 || byteString(bytes, end + 8, bytes.length) !== MAGIC) return undefined;
  const view = dataViewOf(bytes);
  const start = end - view.getUint32(end, true);
  const isSound = start >= 0 && checksum(bytes.subarray(start, end)) === view.getUint32(end + 4, true);
  return isSound ? bytes.subarray(start) : undefined;
}

/** The spans of the first `count` leaves, as far as the hints go. */
export function decodeHints(hints: Uint8Array, count = Infinity): Extent[] {
  const body = hints.subarray(0, -TRAILER_BYTES);
  const reader = new VarintReader(body);
  const spans: Extent[] = [];
  for (let end = 0; reader.at < body.length && spans.length < count; ) {
    const span = { offset: reader.next() || end, length: reader.next() };
    spans.push(span);
    end = span.offset + span.length;
  }
  return spans;
}
