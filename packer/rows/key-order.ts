import { type EncodedKey, sharedLength } from '../../shared/key.ts';

/** A double holds 53 bits: 32 of a key, and 21 of its position. */
const POSITIONS = 2 ** 21;

const SHORT_RUN = 8;

/**
 * The positions of `keys` in key order, with equal keys in the order given. There must be at most 2^21.
 * Sorting numbers is far quicker than comparing strings, so keys are sorted by four bytes at a time.
 */
export function orderOf(keys: readonly EncodedKey[]): Uint32Array {
  const order = new Uint32Array(keys.length).map((_, i) => i);
  const ranks = new Float64Array(keys.length);
  const pending: [start: number, end: number][] = [[0, keys.length]];
  for (let run = pending.pop(); run; run = pending.pop()) {
    const [start, end] = run;
    if (end - start <= SHORT_RUN) {
      insertionSort(keys, order, start, end);
      continue;
    }
    const first = keys[order[start]];
    let [shared, longest] = [first.length, 0];
    for (let i = start; i < end; i++) {
      shared = Math.min(shared, sharedLength(first, keys[order[i]]));
      longest = Math.max(longest, keys[order[i]].length);
    }
    if (shared === longest) continue;

    for (let i = start; i < end; i++) {
      const key = keys[order[i]];
      let rank = 0;
      // No key has the byte ff, so adding one leaves 0 to mean that the key has ended.
      for (let at = shared; at < shared + 4; at++)
        rank = 256 * rank + (at < key.length ? key.charCodeAt(at) + 1 : 0);
      ranks[i] = rank * POSITIONS + order[i];
    }
    ranks.subarray(start, end).sort();
    for (let i = start, tied = start; i < end; i++) {
      const rank = Math.floor(ranks[i] / POSITIONS);
      order[i] = ranks[i] - rank * POSITIONS;
      if (i + 1 < end && Math.floor(ranks[i + 1] / POSITIONS) === rank) continue;
      if (i > tied) pending.push([tied, i + 1]);
      tied = i + 1;
    }
  }
  return order;
}

function insertionSort(keys: readonly EncodedKey[], order: Uint32Array, start: number, end: number): void {
  for (let i = start + 1; i < end; i++) {
    const moved = order[i];
    let at = i;
    for (; at > start && keys[order[at - 1]] > keys[moved]; at--) order[at] = order[at - 1];
    order[at] = moved;
  }
}
