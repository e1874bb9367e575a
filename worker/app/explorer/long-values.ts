// A long value is shown in parts, so that no page takes much CPU.
import { CHAR } from '../../../shared/json/scanner.ts';
import { KiB } from '../../../shared/limits.ts';

const PART_BYTES = 64 * KiB;
/** A part goes on for up to this much, to end between two words. */
const SLACK_BYTES = 200;
const [SPACE, NEWLINE, LETTER_U] = [0x20, 0x0a, 0x75];

export interface Part {
  bytes: Uint8Array;
  /** For JSON: the brackets, and perhaps the quote, that are open where it starts. */
  open: string;
}

export function countParts({ length }: Uint8Array): number {
  return Math.max(Math.ceil((length - SLACK_BYTES) / PART_BYTES), 1);
}

/** Parts are numbered from 1. */
export function partOfText(text: Uint8Array, part: number): Uint8Array {
  return text.subarray(cutAfter(text, part - 1), cutAfter(text, part));
}

export function partOfJson(json: Uint8Array, part: number): Part {
  const open: number[] = [];
  let at = 0;
  /** It stops after an escape, and never inside one. */
  const scanTo = (end: number): number => {
    for (; at < end; at++) {
      const byte = json[at];
      if (open[open.length - 1] === CHAR.quote) {
        if (byte === CHAR.quote) open.pop();
        else if (byte === CHAR.backslash) at += json[at + 1] === LETTER_U ? 5 : 1;
      } else if (byte === CHAR.quote || byte === CHAR.openBrace || byte === CHAR.openBracket) open.push(byte);
      else if (byte === CHAR.closeBrace || byte === CHAR.closeBracket) open.pop();
    }
    return at;
  };
  const start = scanTo(cutAfter(json, part - 1));
  return {
    open: open.map((byte) => String.fromCharCode(byte)).join(''),
    bytes: json.subarray(start, scanTo(cutAfter(json, part))),
  };
}

function cutAfter(bytes: Uint8Array, part: number): number {
  if (part === 0) return 0;
  if (part >= countParts(bytes)) return bytes.length;
  let at = part * PART_BYTES;
  const gap = bytes
    .subarray(at, at + SLACK_BYTES - 1)
    .findIndex((byte) => byte === SPACE || byte === NEWLINE || byte === CHAR.comma);
  if (gap >= 0) return at + gap + 1;
  // These bytes continue a character.
  while (bytes[at] >> 6 === 2) at++;
  return at;
}

export function startOfPart(bytes: Uint8Array, part: number): number {
  return cutAfter(bytes, part - 1);
}

export function partAt(bytes: Uint8Array, offset: number): number {
  const part = Math.min(Math.floor(offset / PART_BYTES) + 1, countParts(bytes));
  return offset < startOfPart(bytes, part) ? part - 1 : part;
}
