// From bytes in any encoding to UTF-8.
import { isAscii, isUtf8 } from 'node:buffer';
import { InputError } from '../../../shared/errors.ts';
import { printable } from '../../../shared/key.ts';
import { KiB, MiB } from '../../../shared/limits.ts';
import { inputError, type Place, placeAfter, wholeOf } from '../../rows/place.ts';
import { type Chunks, peek } from './bytes.ts';
import { withoutLastCharacter } from './utf8.ts';

/** Enough of a file's start to tell text from an image or a font. */
const HEAD_BYTES = 16 * KiB;
const SAMPLE_BYTES = MiB;
/** Characters that text doesn't use. They are 8% of random bytes, and 13% of random UTF-16. */
const BINARY = /[\0-\x08\x0e-\x19\ue000-\uf8ff\ufffd]/g;
const MAX_BINARY_SHARE = 0.01;

/** Byte-order marks, and then the zero bytes of ASCII letters in a wide encoding without one. */
const MARKS: [RegExp, string][] = [
  [/^(fffe0000|0000feff|..000000..000000|000000..000000)/, 'utf-32'],
  [/^fffe/, 'utf-16le'],
  [/^feff/, 'utf-16be'],
  [/^efbbbf/, 'utf-8'],
  [/^..00/, 'utf-16le'],
  [/^00/, 'utf-16be'],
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

/** Only the first warning of a kind is shown. */
type Warn = (kind: string, warning: string) => void;

/** `encoding` applies unless the file marks its own, and without one it is detected. Bytes taken for UTF-8 pass unchecked. */
export async function* toUtf8Chunks(
  bytes: Chunks,
  encoding: string | undefined,
  start: Place,
  warn: Warn,
): Chunks {
  const { head, chunks } = await peek(bytes, HEAD_BYTES);
  try {
    const first = head.toString('hex', 0, 8);
    const found = MARKS.find(([mark]) => mark.test(first))?.[1] ?? encoding;
    if (found === 'utf-32') throw inputError(wholeOf(start.origin), 'this is UTF-32; save it as UTF-8');
    if (isBinary(head.subarray(0, HEAD_BYTES), found ?? 'utf-8'))
      throw inputError(
        wholeOf(start.origin),
        'this is a binary file, not text in any encoding; leave it out',
      );
    if (found === undefined) yield* detected(chunks, start, warn);
    else if (found === 'utf-8') yield* chunks;
    else
      yield* transcode(chunks, found, start, found.startsWith('utf-') ? undefined : warnsOfUtf8(found, warn));
  } finally {
    await chunks.return(undefined);
  }
}

function isBinary(head: Buffer, encoding: string): boolean {
  const isWide = encoding.startsWith('utf-16');
  if (!isWide && isUtf8(withoutLastCharacter(head))) return false;
  const text = isWide ? new TextDecoder(encoding).decode(head, { stream: true }) : head.toString('latin1');
  return (text.match(BINARY)?.length ?? 0) > MAX_BINARY_SHARE * text.length;
}

/** --encoding, given for one old file, would garble the UTF-8 files beside it. The first bytes past ASCII tell. */
function warnsOfUtf8(encoding: string, warn: Warn): (chunk: Buffer, place: Place) => void {
  let isDecided = false;
  return (chunk, { origin }) => {
    if (isDecided || isAscii(chunk)) return;
    isDecided = true;
    const whole = withoutLastCharacter(chunk);
    if (isUtf8(chunk) || (!isAscii(whole) && isUtf8(whole)))
      warn(
        'utf-8',
        `${printable(origin)} looks like UTF-8, but --encoding had it read as ${encoding}, which garbles it; save every file as UTF-8, and drop the flag`,
      );
  };
}

/** ASCII is the same in every candidate, so nothing is decided until another byte comes. */
async function* detected(chunks: AsyncGenerator<Buffer>, start: Place, warn: Warn): Chunks {
  let place = start;
  let step = await chunks.next();
  for (; !step.done && isAscii(step.value); step = await chunks.next()) {
    place = placeAfter(place, step.value);
    yield step.value;
  }
  if (step.done) return;
  const { head: sample, chunks: rest } = await peek(startingWith(step.value, chunks), SAMPLE_BYTES);
  if (isUtf8(sample.length < SAMPLE_BYTES ? sample : withoutLastCharacter(sample))) return yield* rest;

  const { checkCodePage, detectCodePage } = await import('./code-page.ts');
  const codePage = detectCodePage(sample, place);
  warn(codePage.encoding, codePage.warning);
  yield* transcode(
    rest,
    codePage.encoding,
    place,
    (chunk, at) => chunk === sample || checkCodePage(codePage, chunk, at),
  );
}

async function* startingWith(first: Buffer, rest: Chunks): Chunks {
  yield first;
  yield* rest;
}

async function* transcode(
  chunks: Chunks,
  encoding: string,
  start: Place,
  check?: (chunk: Buffer, place: Place) => void,
): Chunks {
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
    check?.(chunk, place);
    const text = decode(chunk);
    place = placeAfter(place, text);
    yield text;
  }
  yield decode();
}
