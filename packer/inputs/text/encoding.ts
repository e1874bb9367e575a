// From a file's bytes to UTF-8. Its byte-order mark names the encoding, or else `--encoding` does, or else it is UTF-8.
import { isUtf8 } from 'node:buffer';
import { InputError } from '../../../shared/errors.ts';
import { inputError, type Place, placeAfter } from '../../rows/place.ts';
import { type Chunks, peek } from './bytes.ts';

export const ENCODING_HINT = 'save the file as UTF-8, or name its encoding, as in --encoding windows-1252';
const MARKS: [hex: string, encoding: string][] = [
  ['efbbbf', 'utf-8'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
];

export function checkEncoding(label: string): string {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    throw new InputError(
      `${JSON.stringify(label)} is not a known encoding; try windows-1252, shift_jis or utf-16le`,
    );
  }
}

/** UTF-8 passes unchecked, for a JSON scanner or `checkedUtf8` to check. */
export async function* decoded(bytes: Chunks, given: string | undefined, start: Place): Chunks {
  const { head, chunks } = await peek(bytes, 4);
  try {
    const encoding =
      MARKS.find(([mark]) => head.toString('hex', 0, 3).startsWith(mark))?.[1] ?? given ?? 'utf-8';
    // Zeros are valid in every encoding, so nothing else would stop a wider one from being misread.
    if (new TextDecoder(encoding).decode(head.subarray(0, 4)).includes('\0'))
      throw inputError(
        start,
        `this has zero bytes, so it is no text in ${encoding}; save it as UTF-8 or, if it is UTF-16, pass --encoding utf-16le or utf-16be`,
      );
    yield* encoding === 'utf-8' ? chunks : transcoded(chunks, encoding, start);
  } finally {
    await chunks.return(undefined);
  }
}

/** The strict decoder tells that a byte is bad, and the other where. */
async function* transcoded(chunks: Chunks, encoding: string, start: Place): Chunks {
  const [strict, lenient] = [true, false].map((fatal) => new TextDecoder(encoding, { fatal }));
  let place = start;
  const decode = (chunk?: Buffer): Buffer => {
    const options = { stream: chunk !== undefined };
    const text = lenient.decode(chunk, options);
    try {
      strict.decode(chunk, options);
    } catch {
      throw badByte(place, text, encoding);
    }
    const bytes = Buffer.from(text);
    place = placeAfter(place, bytes);
    return bytes;
  };
  for await (const chunk of chunks) yield decode(chunk);
  yield decode();
}

/** Refuses bytes that aren't UTF-8. Only the check is needed, since the bytes stay as they are. */
export async function* checkedUtf8(chunks: Chunks, start: Place): Chunks {
  let place = start;
  let rest: Buffer = Buffer.alloc(0);
  const checked = (text: Buffer): Buffer => {
    if (!isUtf8(text)) throw badByte(place, text.toString(), 'UTF-8');
    place = placeAfter(place, text);
    return text;
  };
  for await (const chunk of chunks) {
    const text = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
    const whole = withoutLastCharacter(text);
    rest = text.subarray(whole.length);
    yield checked(whole);
  }
  yield checked(rest);
}

/** `text` starts at `start`, and has U+FFFD for the bad byte. */
function badByte(start: Place, text: string, encoding: string): InputError {
  const place = placeAfter(start, Buffer.from(text.slice(0, text.indexOf('\ufffd'))));
  return inputError(place, `a byte here is not valid ${encoding}; ${ENCODING_HINT}`);
}

/** Leaves off a last character of several bytes, since it may go on in the next chunk. */
function withoutLastCharacter(text: Buffer): Buffer {
  let end = text.length;
  while (end > text.length - 3 && (text[end - 1] & 0xc0) === 0x80) end--;
  return text.subarray(0, text[end - 1] >= 0xc0 ? end - 1 : end);
}
