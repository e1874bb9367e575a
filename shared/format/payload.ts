// In a dense page, each key has a payload of one of four kinds. Numbers are varints.
//
//   value    the JSON text itself
//   frame    offset │ length │ u32 checksum                  a larger value, in a zstd frame of its own
//   file     offset │ length │ u32 checksum │ file table     a large stored file; see file-table.ts
//   page     offset │ length │ u32 checksum │ count          in a branch: a page below, and how many keys it leads to
import { ByteWriter, VarintReader } from '../bytes.ts';
import type { EncodedKey } from '../key.ts';
import type { Extent } from './layout.ts';

/** One key of a page of either kind, and where it leads. */
export interface PageEntry extends Extent {
  key: EncodedKey;
  /** In a dense leaf: the JSON text itself, or the table of a file's blocks. Either is a view of the page. */
  inline?: Uint8Array;
  file?: Uint8Array;
  /** In a dense branch: the number of keys below. */
  count?: number;
}

export const KIND = { value: 0, frame: 1, file: 2, page: 3 } as const;
export const KINDS = 4;

export function payloadOf({
  inline,
  offset,
  length,
  checksum = 0,
  file,
  count,
}: PageEntry): [kind: number, Uint8Array] {
  if (inline) return [KIND.value, inline];
  const writer = new ByteWriter();
  writer.varint(offset);
  writer.varint(length);
  writer.uint32(checksum);
  if (file) writer.bytes(file);
  if (count !== undefined) writer.varint(count);
  return [file ? KIND.file : count === undefined ? KIND.frame : KIND.page, writer.view()];
}

/** The entry holds views of the payload. */
export function entryOf(key: EncodedKey, kind: number, payload: Uint8Array): PageEntry {
  if (kind === KIND.value) return { key, offset: 0, length: payload.length, inline: payload };
  const reader = new VarintReader(payload);
  const entry: PageEntry = { key, offset: reader.next(), length: reader.next(), checksum: reader.uint32() };
  if (kind === KIND.file) entry.file = payload.subarray(reader.at);
  if (kind === KIND.page) entry.count = reader.next();
  return entry;
}
