import { InputError } from '../../shared/errors.ts';
import { type EncodedKey, formatEncoded } from '../../shared/key.ts';
import { formatPlace } from '../place.ts';
import type { Row } from './sorter.ts';

export const DUPLICATE_POLICIES = ['error', 'first', 'last'] as const;
export type DuplicatePolicy = (typeof DUPLICATE_POLICIES)[number];

/**
 * Leaves one row a key. The format can't make a key both a value and a folder, so such a value moves
 * to the folder's "" member, which sorts first in it: the rows stay in order.
 */
export function* resolveRows(
  sorted: Iterable<Row>,
  policy: DuplicatePolicy,
  onMove?: (from: EncodedKey) => void,
): Generator<Row> {
  let held: Row | undefined;
  for (const next of sorted) {
    if (held && next.key.length > held.key.length && next.key.startsWith(held.key)) {
      onMove?.(held.key);
      while (next.key !== held.key && next.key.startsWith(held.key)) held.key += '\0';
    }
    if (held?.key === next.key) {
      const [first, last]: Row[] = held.sequence < next.sequence ? [held, next] : [next, held];
      if (policy === 'error') throw duplicate(first, last);
      held = policy === 'first' ? first : last;
    } else {
      if (held) yield held;
      held = next;
    }
  }
  if (held) yield held;
}

function duplicate(first: Row, last: Row): InputError {
  const places = `${formatPlace(first.place)} and ${formatPlace(last.place)}`;
  return new InputError(
    `the key ${formatEncoded(first.key)} is given twice, at ${places}; to keep one, pass --on-duplicate first or last`,
    'duplicate_key',
  );
}
