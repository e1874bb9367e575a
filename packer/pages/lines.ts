// The line of a fault in its file. It is worked out only once there is a fault, by reading the file again.
import { readFileSync } from 'node:fs';
import { decodedIfPossible } from '../../shared/key-helpers.ts';
import type { Place } from '../rows/place.ts';
import { isFile } from './linked-files.ts';

/** `line` counts in the body, which ends the file. Without it, the line is the first that has `text`. */
export function placeIn(
  file: Place,
  { body, line, text }: { body?: string; line?: number; text?: string },
): Place {
  if (file.line > 0 || !isFile(file.origin)) return file;
  const lines = readFileSync(file.origin, 'utf8').split(/\r\n?|\n/);
  const above = body === undefined ? 0 : Math.max(lines.length - body.split('\n').length, 0);
  const from = above + (line ?? 1) - 1;
  const has = (one: string): boolean =>
    text !== undefined && (one.includes(text) || one.includes(decodedIfPossible(text)));
  if (line) return { ...file, line: from + 1 };
  return { ...file, line: lines.findIndex((one, i) => i >= from && has(one)) + 1 };
}
