// Sorts the rows of a buffer by their keys, a byte at a time from the front.
import { dataViewOf } from '../../shared/bytes.ts';
import { FIELD, keyLengthAt } from './batch.ts';

const SHORT_RUN = 64;
/** Each key's next bytes are fetched this many at a time, since the rows lie far apart in memory. */
const WORD_BYTES = 4;

/** Sorts `rows`, which are where the rows start, in place. Equal keys keep their order. */
export function sortRows(bytes: Uint8Array, rows: Uint32Array): void {
  const view = dataViewOf(bytes);
  const [words, movedWords, movedRows] = [0, 1, 2].map(() => new Uint32Array(rows.length));
  const counts = new Uint32Array(257);
  /** Triples of a start, an end, and how many bytes the keys between them share. */
  const pending = [0, rows.length, 0];
  while (pending.length > 0) {
    const depth = pending.pop() as number;
    const end = pending.pop() as number;
    const start = pending.pop() as number;
    if (depth % WORD_BYTES === 0)
      for (let i = start; i < end; i++) words[i] = wordAt(bytes, view, rows[i], depth);
    if (end - start <= SHORT_RUN) {
      insertionSort(bytes, view, rows, words, start, end);
      continue;
    }
    const shift = 24 - 8 * (depth % WORD_BYTES);
    counts.fill(0);
    for (let i = start; i < end; i++) counts[1 + ((words[i] >>> shift) & 255)]++;
    for (let digit = 0, at = start; digit < 256; digit++) {
      const count = counts[digit + 1];
      if (count > 1 && digit > 0) pending.push(at, at + count, depth + 1);
      counts[digit] = at;
      at += count;
    }
    for (let i = start; i < end; i++) {
      const to = counts[(words[i] >>> shift) & 255]++;
      movedWords[to] = words[i];
      movedRows[to] = rows[i];
    }
    words.set(movedWords.subarray(start, end), start);
    rows.set(movedRows.subarray(start, end), start);
  }
}

/** Below zero if the key of row `a` comes first. */
export function compareKeys(
  aBytes: Uint8Array,
  a: number,
  aLength: number,
  bBytes: Uint8Array,
  b: number,
  bLength: number,
): number {
  const end = FIELD.key + Math.min(aLength, bLength);
  for (let i = FIELD.key; i < end; i++)
    if (aBytes[a + i] !== bBytes[b + i]) return aBytes[a + i] - bBytes[b + i];
  return aLength - bLength;
}

/** No key has the byte ff, so adding one to each leaves 0 to mean that the key has ended. */
function wordAt(bytes: Uint8Array, view: DataView, row: number, depth: number): number {
  const length = keyLengthAt(view, row);
  let word = 0;
  for (let at = depth; at < depth + WORD_BYTES; at++)
    word = (word << 8) | (at < length ? bytes[row + FIELD.key + at] + 1 : 0);
  return word;
}

function insertionSort(
  bytes: Uint8Array,
  view: DataView,
  rows: Uint32Array,
  words: Uint32Array,
  start: number,
  end: number,
): void {
  for (let i = start + 1; i < end; i++) {
    const row = rows[i];
    const word = words[i];
    let at = i;
    for (; at > start && words[at - 1] >= word; at--) {
      const other = rows[at - 1];
      if (
        words[at - 1] === word &&
        compareKeys(bytes, other, keyLengthAt(view, other), bytes, row, keyLengthAt(view, row)) <= 0
      )
        break;
      rows[at] = other;
      words[at] = words[at - 1];
    }
    rows[at] = row;
    words[at] = word;
  }
}
