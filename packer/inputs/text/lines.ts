// UTF-8 text as it comes in chunks: cleaned of how it was saved, and then gathered or cut into lines.

import { MiB } from '../../../shared/limits.ts';
import { MAX_VALUE_BYTES, valueTooLarge } from '../../rows/limits.ts';
import type { Place } from '../../rows/place.ts';
import { type Chunks, originOf } from './bytes.ts';

/** The most text to hold for one value, as it is written: the limit, and room for its key. */
export const MAX_TEXT_BYTES = MAX_VALUE_BYTES + MiB;

const [LF, CR] = [0x0a, 0x0d];

export function startOf(path: string): Place {
  return { origin: originOf(path), line: 1, column: 1 };
}

/** Drops a byte-order mark, and makes every line end LF. */
export async function* cleanText(chunks: Chunks): Chunks {
  let atStart = true;
  let afterCr = false;
  for await (let chunk of chunks) {
    while (atStart && chunk[0] === 0xef && chunk[1] === 0xbb && chunk[2] === 0xbf) chunk = chunk.subarray(3);
    if (chunk.length === 0) continue;
    const endsInCr = chunk[chunk.length - 1] === CR;
    yield withLineFeeds(afterCr && chunk[0] === LF ? chunk.subarray(1) : chunk);
    [atStart, afterCr] = [false, endsInCr];
  }
}

/** Rewrites CR LF and a lone CR as LF, in place. */
function withLineFeeds(chunk: Buffer): Buffer {
  let length = chunk.indexOf(CR);
  if (length === -1) return chunk;
  for (let at = length; at < chunk.length; at++) {
    const byte = chunk[at];
    if (byte === CR && chunk[at + 1] === LF) at++;
    chunk[length++] = byte === CR ? LF : byte;
  }
  return chunk.subarray(0, length);
}

/** All the text of a file that is one value. */
export async function collect(chunks: Chunks, place: Place, limit = MAX_TEXT_BYTES): Promise<Buffer> {
  const parts: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > limit) throw valueTooLarge(size, place, 'the file, so far,');
    parts.push(chunk);
  }
  return parts.length === 1 ? parts[0] : Buffer.concat(parts);
}

/** Calls `visit` with each line, without its end. */
export async function eachLine(
  chunks: Chunks,
  origin: string,
  visit: (text: Uint8Array, place: Place) => void,
): Promise<void> {
  let parts: Buffer[] = [];
  let held = 0;
  let line = 1;
  const finish = (last: Uint8Array): void => {
    visit(held > 0 ? Buffer.concat([...parts, last]) : last, { origin, line: line++, column: 0 });
    if (parts.length > 0) [parts, held] = [[], 0];
  };
  for await (const chunk of chunks) {
    let start = 0;
    for (let end = chunk.indexOf(LF); end !== -1; start = end + 1, end = chunk.indexOf(LF, start)) {
      // A Buffer costs several times as much to make.
      finish(new Uint8Array(chunk.buffer, chunk.byteOffset + start, end - start));
    }
    parts.push(chunk.subarray(start));
    held += chunk.length - start;
    if (held > MAX_TEXT_BYTES) throw valueTooLarge(held, { origin, line, column: 0 }, 'the line, so far,');
  }
  finish(Buffer.alloc(0));
}
