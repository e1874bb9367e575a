// Whole numbers as one JSON string, since every row of an archive is JSON. All the lowest digits come first, and then all the
// next ones. So each run of characters has one distribution, and zstd stores it in about as many bits as it has information.
import { CHUNK, malformedColumns } from './rows.ts';

/** The digits are the characters from # up to the backslash. */
export const [ZERO, BASE] = [0x23, 57];
const QUOTE = 0x22;
const PLANES_A_PASS = 3;

export type Naturals = Uint8Array | Uint16Array | Uint32Array;

/**
 * The array for `length` numbers below `limit`. Short ones are all of one type, since a loop that has seen only one is twice as
 * quick, and is the one that a Worker has rehearsed.
 */
export function arrayFor(
  length: number,
  limit: number,
): { new (length: number): Naturals; BYTES_PER_ELEMENT: number } {
  return length <= CHUNK || limit > 2 ** 16 ? Uint32Array : limit > 2 ** 8 ? Uint16Array : Uint8Array;
}

/** It uses `numbers` up. */
export function encodeDigits(numbers: Uint32Array): Uint8Array {
  const { length } = numbers;
  const planes: Uint8Array[] = [];
  for (let hasMore = true; hasMore; )
    hasMore = takeDigits(numbers, planes[planes.push(new Uint8Array(length)) - 1]);
  const json = new Uint8Array(planes.length * length + 2).fill(QUOTE);
  for (const [i, plane] of planes.entries()) json.set(plane, 1 + i * length);
  return json;
}

/** Gives whether any number has further digits. */
function takeDigits(numbers: Uint32Array, plane: Uint8Array): boolean {
  let any = 0;
  for (let i = 0; i < numbers.length; i++) {
    const rest = (numbers[i] / BASE) >>> 0;
    plane[i] = ZERO + numbers[i] - BASE * rest;
    numbers[i] = rest;
    any |= rest;
  }
  return any !== 0;
}

/** Fills `numbers`, which must be all 0, and checks that each is below `limit`. */
export function decodeDigits(json: Uint8Array, numbers: Naturals, limit: number): void {
  const { length } = numbers;
  const planes = (json.length - 2) / length;
  if (!Number.isInteger(planes) || planes < 1 || planes > 6 || json[0] !== QUOTE) throw malformedColumns();
  for (let end = planes; end > 0; end -= PLANES_A_PASS)
    if (!addDigits(json, Math.max(end - PLANES_A_PASS, 0), end, numbers, limit)) throw malformedColumns();
}

/** Puts the digits of the planes from `first` up to `end` behind those that the numbers have. */
function addDigits(json: Uint8Array, first: number, end: number, numbers: Naturals, limit: number): boolean {
  const { length } = numbers;
  // A plane that isn't there has the weight 0.
  const low = 1 + first * length;
  const middle = end - first > 1 ? low + length : low;
  const high = end - first > 2 ? middle + length : low;
  const middleWeight = middle > low ? BASE : 0;
  const highWeight = high > low ? BASE * BASE : 0;
  const scale = 1 + (BASE - 1) * (1 + middleWeight + highWeight);
  const zeros = ZERO * (1 + middleWeight + highWeight);
  for (let i = 0; i < length; i++) {
    const number =
      scale * numbers[i] +
      (json[low + i] + middleWeight * json[middle + i] + highWeight * json[high + i] - zeros);
    if (number < 0 || number >= limit) return false;
    numbers[i] = number;
  }
  return true;
}

/** Each number as its step from the one before: 0, -1, 1 and -2 become 0, 1, 2 and 3. Steps wrap around at 2^32. */
export function stepsOf(numbers: Int32Array): Uint32Array {
  const steps = new Uint32Array(numbers.length);
  for (let i = 0, last = 0; i < numbers.length; last = numbers[i++]) {
    const step = (numbers[i] - last) | 0;
    steps[i] = (step << 1) ^ (step >> 31);
  }
  return steps;
}

/** Undoes `stepsOf` in place, and multiplies by `unit`. */
export function takeSteps(steps: Int32Array, unit: number): void {
  for (let i = 0, last = 0; i < steps.length; i++) {
    last = (last + ((steps[i] >>> 1) ^ -(steps[i] & 1))) | 0;
    steps[i] = last * unit;
  }
}
