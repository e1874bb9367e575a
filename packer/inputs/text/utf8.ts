import { isUtf8 } from 'node:buffer';
import { notUtf8, utf8Length } from '../../../shared/json/scanner.ts';
import { inputError, type Place, placeAfter } from '../../rows/place.ts';
import type { Chunks } from './bytes.ts';

export const ENCODING_HINT = 'save the file as UTF-8, or name its encoding, as in --encoding windows-1252';

/** Refuses bytes that aren't UTF-8, for text that no JSON scanner will check. */
export async function* checkedUtf8(chunks: Chunks, start: Place): Chunks {
  let place = start;
  let rest: Buffer = Buffer.alloc(0);
  function* checked(text: Buffer): Generator<Buffer> {
    const sound = isUtf8(text) ? text : text.subarray(0, firstNonUtf8(text));
    place = placeAfter(place, sound);
    yield sound;
    if (sound !== text) throw inputError(place, `${notUtf8(text[sound.length])}; ${ENCODING_HINT}`);
  }
  for await (const chunk of chunks) {
    const text = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
    const whole = withoutLastCharacter(text);
    rest = text.subarray(whole.length);
    yield* checked(whole);
  }
  yield* checked(rest);
}

/** Leaves off a last character of several bytes, since it may go on in the next chunk. */
export function withoutLastCharacter(text: Buffer): Buffer {
  let end = text.length;
  while (end > text.length - 3 && (text[end - 1] & 0xc0) === 0x80) end--;
  return text.subarray(0, text[end - 1] >= 0xc0 ? end - 1 : end);
}

/** The offset of the first byte that starts no character. `text` must have one. */
export function firstNonUtf8(text: Buffer): number {
  let at = 0;
  for (let step = 1; step > 0; at += step) step = text[at] < 0x80 ? 1 : utf8Length(text, at);
  return at;
}
