// From bytes, however they were saved, to UTF-8 with no byte-order mark and with LF line ends.
import { isUtf8 } from 'node:buffer';
import { InputError } from '../../shared/errors.ts';
import { notUtf8, utf8Length } from '../../shared/json/scanner.ts';
import { MiB } from '../../shared/limits.ts';
import type { Job } from '../job.ts';
import { inputError, type Place, placeAfter, wholeOf } from '../place.ts';
import { valueTooLarge } from '../writer/limits.ts';
import { type Chunks, originOf, peek, readBytes } from './bytes.ts';

/** The most text to hold for one value. It is above the value limit, since whitespace doesn't count there. */
export const MAX_TEXT_BYTES = 512 * MiB;
export const ENCODING_HINT = 'save the file as UTF-8, or name its encoding, as in --encoding windows-1252';

const [LF, CR] = [0x0a, 0x0d];

/** Byte-order marks, and then the zero bytes of ASCII letters in a wide encoding without one. */
const MARKS: [RegExp, string][] = [
  [/^(fffe0000|0000feff|..000000|000000)/, 'utf-32'],
  [/^fffe/, 'utf-16le'],
  [/^feff/, 'utf-16be'],
  [/^efbbbf/, 'utf-8'],
  [/^..00/, 'utf-16le'],
  [/^00/, 'utf-16be'],
];

export function checkEncoding(label: string | undefined): string {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    throw new InputError(
      `${JSON.stringify(label)} is not a known encoding; try windows-1252, shift_jis or utf-16le`,
    );
  }
}

export function startOf(path: string): Place {
  return { origin: originOf(path), line: 1, column: 1 };
}

/** `encoding` applies unless the file marks its own. Bytes said to be UTF-8 pass unchecked. */
export async function* readText(path: string, encoding: string, job: Job): Chunks {
  const { head, chunks } = await peek(readBytes(path, job), 16);
  try {
    const start = head.toString('hex', 0, 4);
    const found = MARKS.find(([mark]) => mark.test(start))?.[1] ?? encoding;
    if (found === 'utf-32') throw inputError(wholeOf(originOf(path)), 'this is UTF-32; save it as UTF-8');
    let atStart = true;
    let afterCr = false;
    for await (let chunk of found === 'utf-8' ? chunks : transcode(chunks, found, startOf(path))) {
      while (atStart && chunk[0] === 0xef && chunk[1] === 0xbb && chunk[2] === 0xbf)
        chunk = chunk.subarray(3);
      if (chunk.length === 0) continue;
      const endsInCr = chunk[chunk.length - 1] === CR;
      yield withLineFeeds(afterCr && chunk[0] === LF ? chunk.subarray(1) : chunk);
      [atStart, afterCr] = [false, endsInCr];
    }
  } finally {
    await chunks.return(undefined);
  }
}

async function* transcode(chunks: Chunks, encoding: string, start: Place): Chunks {
  const decoder = new TextDecoder(encoding, { fatal: true });
  let place = start;
  const decode = (chunk?: Buffer): Buffer => {
    try {
      return Buffer.from(decoder.decode(chunk, { stream: chunk !== undefined }));
    } catch {
      throw inputError({ ...place, column: 0 }, `at or after this line, the bytes are not valid ${encoding}`);
    }
  };
  for await (const chunk of chunks) {
    const text = decode(chunk);
    place = placeAfter(place, text);
    yield text;
  }
  yield decode();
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

/** Refuses bytes that aren't UTF-8, for text that no JSON scanner will check. */
export async function* checkedUtf8(chunks: Chunks, start: Place): Chunks {
  let place = start;
  let rest: Buffer = Buffer.alloc(0);
  const check = (text: Buffer): Buffer => {
    if (isUtf8(text)) {
      place = placeAfter(place, text);
      return text;
    }
    let at = 0;
    for (let step = 1; step > 0; at += step) step = text[at] < 0x80 ? 1 : utf8Length(text, at);
    throw inputError(placeAfter(place, text.subarray(0, at)), `${notUtf8(text[at])}; ${ENCODING_HINT}`);
  };
  for await (const chunk of chunks) {
    const text = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
    // The last character may go on in the next chunk.
    let end = text.length;
    while (end > text.length - 3 && (text[end - 1] & 0xc0) === 0x80) end--;
    if (text[end - 1] >= 0xc0) end--;
    rest = text.subarray(end);
    yield check(text.subarray(0, end));
  }
  yield check(rest);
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
  visit: (text: Buffer, place: Place) => void,
): Promise<void> {
  let parts: Buffer[] = [];
  let held = 0;
  let line = 1;
  const finish = (last: Buffer): void => {
    visit(held > 0 ? Buffer.concat([...parts, last]) : last, { origin, line: line++, column: 0 });
    [parts, held] = [[], 0];
  };
  for await (const chunk of chunks) {
    let start = 0;
    for (let end = chunk.indexOf(LF); end !== -1; start = end + 1, end = chunk.indexOf(LF, start)) {
      finish(chunk.subarray(start, end));
    }
    parts.push(chunk.subarray(start));
    held += chunk.length - start;
    if (held > MAX_TEXT_BYTES) throw valueTooLarge(held, { origin, line, column: 0 }, 'the line, so far,');
  }
  finish(Buffer.alloc(0));
}
