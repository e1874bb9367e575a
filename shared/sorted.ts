// Searches in what is in order.

/** The first position below `length` at which `isBefore` is false, or `length`. It must be true of only a first stretch. */
export function firstNotBefore(length: number, isBefore: (position: number) => boolean): number {
  let low = 0;
  for (let high = length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (isBefore(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function countBefore<T extends string | number>(sorted: ArrayLike<T>, probe: T): number {
  return firstNotBefore(sorted.length, (position) => sorted[position] < probe);
}
