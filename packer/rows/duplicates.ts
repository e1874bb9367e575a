import { InputError } from '../../shared/errors.ts';
import { RESERVED } from '../../shared/format/manifest.ts';
import { CHAR } from '../../shared/json/scanner.ts';
import { type EncodedKey, formatEncoded } from '../../shared/key.ts';
import { tooLarge } from '../../shared/limits.ts';
import { BATCH_BYTES, type Batch, BatchBuilder } from './batch.ts';
import { MAX_VALUE_BYTES } from './limits.ts';
import { type Merge, type Row, RowPointer } from './merge.ts';
import { formatPlace, type Place } from './place.ts';

export const DUPLICATE_POLICIES = ['error', 'first', 'last', 'collect'] as const;
export type DuplicatePolicy = (typeof DUPLICATE_POLICIES)[number];

export class DuplicateError extends InputError {
  readonly key: EncodedKey;
  /** The message without its advice. */
  readonly problem: string;

  constructor(first: Row, last: Row) {
    const places = `${formatPlace(first.place)} and ${formatPlace(last.place)}`;
    const problem = `the key ${formatEncoded(first.key)} is given twice, at ${places}`;
    const areFiles =
      first.place.line + last.place.line === 0 &&
      first.place.origin !== last.place.origin &&
      !/\.pds$/.test(first.place.origin);
    super(
      `${problem}; ${areFiles ? 'to leave a file out, name it with --exclude; ' : ''}to keep one, pass --on-duplicate first or last, and to keep all in an array, --on-duplicate collect`,
      'duplicate_key',
    );
    this.key = first.key;
    this.problem = problem;
  }
}

/**
 * Leaves one row a key. The format can't make a key both a value and a folder, so such a value moves
 * to the folder's "" member, which sorts first in it: the rows stay in order.
 */
export function* resolveRows(sorted: Iterable<Row>, policy: DuplicatePolicy): Generator<Row> {
  let held: Row | undefined;
  for (const next of sorted) {
    if (held && next.key.length > held.key.length && next.key.startsWith(held.key)) {
      while (next.key !== held.key && next.key.startsWith(held.key)) held.key += '\0';
    }
    if (held?.key !== next.key) {
      if (held) yield held;
      held = policy === 'collect' && !next.key.startsWith(RESERVED) ? new Collection(next) : next;
    } else if (held instanceof Collection) held.add(next);
    else {
      const [first, last]: Row[] = held.sequence < next.sequence ? [held, next] : [next, held];
      if (policy === 'error') throw new DuplicateError(first, last);
      held = policy === 'first' ? first : last;
    }
  }
  if (held) yield held;
}

/** The same in batches. A row needs no object, unless the next one has its key or lies inside it. */
export function* resolveBatches(merge: Merge, policy: DuplicatePolicy): Generator<Batch> {
  if (!merge.row) return;
  const [batch, held] = [new BatchBuilder(), new RowPointer(merge.row.chunk)];
  function* withRowsUnder(): Generator<Row> {
    yield held.toRow();
    for (; merge.row?.isUnder(held); merge.next()) yield merge.row.toRow();
  }
  while (merge.row) {
    held.chunk = merge.row.chunk;
    held.at = merge.row.at;
    held.keyLength = merge.row.keyLength;
    merge.next();
    if (policy === 'collect' || merge.row?.isUnder(held)) {
      for (const row of resolveRows(withRowsUnder(), policy)) {
        batch.add(row.key, row.value(), row.place);
        if (batch.length >= BATCH_BYTES) yield batch.take();
      }
    } else held.copyTo(batch);
    if (batch.length >= BATCH_BYTES) yield batch.take();
  }
  if (batch.length > 0) yield batch.take();
}

/** The rows of one key as a JSON array. It keeps their bytes and not the rows, which take far more memory. */
class Collection implements Row {
  key: EncodedKey;
  readonly givenKey: EncodedKey;
  readonly sequence: number;
  readonly place: Place;
  /** The values as they came, end to end. */
  #bytes = Buffer.alloc(0);
  readonly #ends = [0];
  readonly #sequences: number[] = [];

  constructor(first: Row) {
    this.key = this.givenKey = first.key;
    this.sequence = first.sequence;
    this.place = first.place;
    this.add(first);
  }

  get length(): number {
    return this.#ends[this.#sequences.length] + this.#ends.length;
  }

  add(row: Row): void {
    const start = this.#ends[this.#sequences.length];
    this.#ends.push(start + row.length);
    this.#sequences.push(row.sequence);
    if (this.length > MAX_VALUE_BYTES) {
      const what = `${formatPlace(row.place)}: the array at ${formatEncoded(this.key)}, so far,`;
      throw tooLarge(what, this.length, MAX_VALUE_BYTES, 'add a field to the key');
    }
    if (start + row.length > this.#bytes.length) {
      const larger = Buffer.allocUnsafe(2 * start + row.length);
      this.#bytes.copy(larger, 0, 0, start);
      this.#bytes = larger;
    }
    this.#bytes.set(row.value(), start);
  }

  value(): Uint8Array {
    const [ends, sequences] = [this.#ends, this.#sequences];
    const array = Buffer.allocUnsafe(this.length);
    let at = 0;
    // Rows that moved here from the folder's own name came first, whatever their place in the input.
    for (const i of [...sequences.keys()].sort((a, b) => sequences[a] - sequences[b])) {
      array[at] = at === 0 ? CHAR.openBracket : CHAR.comma;
      at += 1 + this.#bytes.copy(array, at + 1, ends[i], ends[i + 1]);
    }
    array[at] = CHAR.closeBracket;
    return array;
  }
}
