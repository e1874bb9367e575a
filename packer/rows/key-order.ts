// Sorts the rows of a buffer by their keys, a byte at a time from the front.
import { dataViewOf } from '../../shared/bytes.ts';
import { FIELD, keyLengthAt } from './batch.ts';

const SHORT_RUN = 32;
/** Each key's next bytes are fetched this many at a time, since the rows lie far apart in memory. */
const WORD_BYTES = 4;

interface Sort {
  view: DataView;
  rows: Uint32Array;
  /** For each row, the bytes of its key that are being compared. */
  words: Uint32Array;
  movedRows: Uint32Array;
  movedWords: Uint32Array;
  starts: Uint32Array;
  /** Triples of a start, an end, and how many bytes the keys between them share. */
  pending: number[];
}

/** Sorts `rows`, which are where the rows start, in place. Equal keys keep their order. */
export function sortRows(view: DataView, rows: Uint32Array): void {
  const [words, movedWords, movedRows] = [0, 1, 2].map(() => new Uint32Array(rows.length));
  const sort: Sort = { view, rows, words, movedWords, movedRows, starts: new Uint32Array(257), pending: [] };
  for (sort.pending.push(0, rows.length, 0); sort.pending.length > 0; ) sortNext(sort);
}

/** The positions of some encoded keys, in the order of those. It takes a fraction of the time that comparing strings does. */
export function orderOfKeys(keys: readonly string[]): Uint32Array {
  const bytes = new Uint8Array(keys.reduce((sum, { length }) => sum + FIELD.key + length, 0));
  const [view, rows] = [dataViewOf(bytes), new Uint32Array(keys.length)];
  for (let i = 0, at = 0; i < keys.length; at += FIELD.key + keys[i++].length) {
    rows[i] = at;
    view.setUint16(at, keys[i].length, true);
    view.setUint32(at + FIELD.line, i, true);
    for (let n = 0, key = keys[i]; n < key.length; n++) bytes[at + FIELD.key + n] = key.charCodeAt(n);
  }
  sortRows(view, rows);
  for (let i = 0; i < rows.length; i++) rows[i] = view.getUint32(rows[i] + FIELD.line, true);
  return rows;
}

/** The same for numbers. A typed array sorts itself far sooner than it does with a function. */
export function orderOfNumbers(numbers: readonly number[]): Uint32Array {
  const [sorted, order, taken] = [
    new Float64Array(numbers).sort(),
    new Uint32Array(numbers.length),
    new Uint32Array(numbers.length),
  ];
  for (let i = 0; i < numbers.length; i++) {
    let low = 0;
    for (let high = sorted.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (sorted[middle] < numbers[i]) low = middle + 1;
      else high = middle;
    }
    order[low + taken[low]++] = i;
  }
  return order;
}

/** Below zero if the key of row `a` comes first. */
export function compareKeys(
  aView: DataView,
  a: number,
  aLength: number,
  bView: DataView,
  b: number,
  bLength: number,
): number {
  const end = FIELD.key + Math.min(aLength, bLength);
  let i = FIELD.key;
  while (i + 4 <= end && aView.getInt32(a + i, true) === bView.getInt32(b + i, true)) i += 4;
  for (; i < end; i++) {
    const difference = aView.getUint8(a + i) - bView.getUint8(b + i);
    if (difference !== 0) return difference;
  }
  return aLength - bLength;
}

// Each loop has a function of its own. V8 optimises one long function a loop at a time, and starts again at each.
function sortNext(sort: Sort): void {
  const { pending } = sort;
  const depth = pending.pop() as number;
  const end = pending.pop() as number;
  const start = pending.pop() as number;
  if (depth % WORD_BYTES === 0) fetchWords(sort, start, end, depth);
  if (end - start <= SHORT_RUN) {
    insertionSort(sort, start, end);
    return;
  }
  const shift = 24 - 8 * (depth % WORD_BYTES);
  countDigits(sort, start, end, shift);
  if (planGroups(sort, start, depth) > 1) moveToGroups(sort, start, end, shift);
}

/** No key has the byte ff, so adding one to each leaves 0 to mean that the key has ended. */
function fetchWords({ view, rows, words }: Sort, start: number, end: number, depth: number): void {
  for (let i = start; i < end; i++) {
    const left = keyLengthAt(view, rows[i]) - depth;
    const at = rows[i] + FIELD.key + depth;
    let word = 0;
    if (left >= WORD_BYTES) word = (view.getInt32(at) + 0x01010101) | 0;
    else for (let n = 0; n < left; n++) word |= (view.getUint8(at + n) + 1) << (24 - 8 * n);
    words[i] = word;
  }
}

function countDigits({ words, starts }: Sort, start: number, end: number, shift: number): void {
  starts.fill(0);
  for (let i = start; i < end; i++) starts[1 + ((words[i] >>> shift) & 255)]++;
}

/** Turns each digit's count into the start of its group, and gives the number of groups. */
function planGroups({ starts, pending }: Sort, start: number, depth: number): number {
  let groups = 0;
  for (let digit = 0, at = start; digit < 256; digit++) {
    const count = starts[digit + 1];
    if (count > 0) groups++;
    if (count > 1 && digit > 0) pending.push(at, at + count, depth + 1);
    starts[digit] = at;
    at += count;
  }
  return groups;
}

function moveToGroups(sort: Sort, start: number, end: number, shift: number): void {
  const { rows, words, movedRows, movedWords, starts } = sort;
  movedWords.set(words.subarray(start, end), start);
  movedRows.set(rows.subarray(start, end), start);
  for (let i = start; i < end; i++) {
    const to = starts[(movedWords[i] >>> shift) & 255]++;
    words[to] = movedWords[i];
    rows[to] = movedRows[i];
  }
}

function insertionSort({ view, rows, words }: Sort, start: number, end: number): void {
  for (let i = start + 1; i < end; i++) {
    const row = rows[i];
    const word = words[i];
    let at = i;
    for (; at > start && words[at - 1] >= word; at--) {
      const other = rows[at - 1];
      if (
        words[at - 1] === word &&
        compareKeys(view, other, keyLengthAt(view, other), view, row, keyLengthAt(view, row)) <= 0
      )
        break;
      rows[at] = other;
      words[at] = words[at - 1];
    }
    rows[at] = row;
    words[at] = word;
  }
}
