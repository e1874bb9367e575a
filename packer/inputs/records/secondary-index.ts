// --index: the keys that a record has in each index, and the note in the metadata that tells `update` of them.

import { formatCount } from '../../../shared/amounts.ts';
import { fromUtf8, toUtf8 } from '../../../shared/bytes.ts';
import { InputError } from '../../../shared/errors.ts';
import { CHAR } from '../../../shared/json/scanner.ts';
import { decodeKey, type EncodedKey, encodeKey, encodePrefix, formatEncoded } from '../../../shared/key.ts';
import { DuplicateError } from '../../rows/duplicates.ts';
import { formatPlace, inputError, type Place, quote, wholeOf } from '../../rows/place.ts';
import { errorOf, type Fault, faultOf } from '../faults.ts';
import { itemsOf, kindOf, withMember } from '../json/value.ts';
import { findField, memberAt, missingField, segmentsOf } from './fields.ts';
import { floatIn, floatWarning } from './floats.ts';
import { pickedMembers } from './pick.ts';

const NOTE = 'pds:indexes';
/** In an index, this stands for the record's own key. */
export const OWN_KEY = '@key';

export interface SecondaryIndex {
  folder: EncodedKey;
  /** The folder of the records that it covers: the --prefix that it was made with. */
  of: EncodedKey;
  fields: string[];
  /** The fields that its entries hold. Without this, they hold the whole record. */
  pick?: string[];
  /** Whether its entries can't be worked out again from the archive's values. */
  fixed: boolean;
}

export interface IndexEntry {
  key: EncodedKey;
  /** Its JSON text, unless that is the record's. */
  picked?: Uint8Array;
}

interface Counts {
  /** The records that entered the index, those that it left out, and why it left the first. */
  entered: number;
  left: number;
  firstLeft?: Fault;
  /** The warning about the first field that looks like a whole number written as a float. */
  firstFloat?: string;
  /** For each field to pick: null once a record has had it, and until then the error of the first that hadn't. */
  picks: Map<string, Fault | null>;
}

export type IndexCounts = Map<EncodedKey, Counts>;

/** Works out index entries, and counts the records that have none. */
export class SecondaryKeys {
  readonly counts: IndexCounts = new Map();

  /** A record whose field is absent, null or empty is left out of that index. An array gives a key for each item. */
  of(
    key: EncodedKey | undefined,
    record: Uint8Array,
    indexes: readonly SecondaryIndex[],
    place: Place,
  ): IndexEntry[] {
    const entries = new Map<EncodedKey, IndexEntry>();
    for (const index of indexes) {
      const { folder, of, fields } = index;
      const counts = this.#countsOf(folder);
      let paths = [folder];
      for (const field of fields) {
        const isOwn = field === OWN_KEY && !findField(record, field, place);
        const tails = isOwn ? [ownTail(key, of, place)] : tailsOf(record, field, place, counts);
        if (tails.length > 1 && paths.length > 1)
          throw inputError(
            place,
            `the index ${formatEncoded(folder)} has two fields that are arrays; it takes one`,
          );
        paths = paths.flatMap((path) => tails.map((tail) => path + tail));
        if (paths.length > 0) continue;
        counts.firstLeft ??= faultOf(whyLeftOut(record, field, folder, place));
        break;
      }
      counts[paths.length > 0 ? 'entered' : 'left']++;
      const picked = paths.length > 0 ? pickedFrom(key, record, index, counts, place) : undefined;
      for (const path of paths) entries.set(path, { key: path, picked });
    }
    return [...entries.values()];
  }

  absorb(later: IndexCounts): void {
    for (const [folder, { entered, left, firstLeft, firstFloat, picks }] of later) {
      const own = this.#countsOf(folder);
      own.entered += entered;
      own.left += left;
      own.firstLeft ??= firstLeft;
      own.firstFloat ??= firstFloat;
      for (const [field, fault] of picks) if (!fault || !own.picks.has(field)) own.picks.set(field, fault);
    }
  }

  /** An index that no record entered, or a picked field that no record has, is most likely misspelt. */
  checkNoneIsEmpty(indexes: readonly SecondaryIndex[]): void {
    for (const { folder } of indexes) {
      const { entered, firstLeft, picks } = this.#countsOf(folder);
      const fault = entered === 0 ? firstLeft : [...picks.values()].find(Boolean);
      if (fault) throw errorOf(fault);
    }
  }

  warnings(): string[] {
    const warnings: string[] = [];
    for (const [folder, { left, firstLeft, firstFloat }] of this.counts) {
      if (left > 0)
        warnings.push(
          `the index ${formatEncoded(folder)} leaves out ${formatCount(left, 'record')}, as at ${firstLeft?.message}`,
        );
      if (firstFloat) warnings.push(firstFloat);
    }
    return warnings;
  }

  #countsOf(folder: EncodedKey): Counts {
    const counts = this.counts.get(folder) ?? { entered: 0, left: 0, picks: new Map() };
    this.counts.set(folder, counts);
    return counts;
  }
}

function pickedFrom(
  key: EncodedKey | undefined,
  record: Uint8Array,
  { folder, of, pick }: SecondaryIndex,
  { picks }: Counts,
  place: Place,
): Uint8Array | undefined {
  if (!pick) return undefined;
  const fields = pick.filter((field) => field !== OWN_KEY);
  const members = pickedMembers(record, fields, (field) => picks.set(field, null));
  for (const field of fields.filter((one) => !picks.has(one)))
    picks.set(field, faultOf(missingField(record, field, `--pick ${formatEncoded(folder)}`, place)));
  if (pick.includes(OWN_KEY))
    members.push(`"${OWN_KEY}":${JSON.stringify(decodeKey(ownTail(key, of, place)))}`);
  return toUtf8(`{${members}}`);
}

/** Whether two records can have the very same entry, so that an update couldn't tell whose it is. */
export function isAnonymous({ fields, pick }: SecondaryIndex): boolean {
  return pick !== undefined && ![...fields, ...pick].includes(OWN_KEY);
}

/** Why a record that has no key of its own is in no index either. */
export function whyInNoIndex(
  record: Uint8Array,
  [{ folder, fields }]: readonly SecondaryIndex[],
  place: Place,
): InputError {
  const field = fields.find((one) => tailsOf(record, one, place).length === 0) as string;
  return whyLeftOut(record, field, folder, place);
}

function whyLeftOut(record: Uint8Array, field: string, folder: EncodedKey, place: Place): InputError {
  const use = `the index ${formatEncoded(folder)}`;
  const found = findField(record, field, place);
  if (!found) return missingField(record, field, use, place);
  return new InputError(
    `${formatPlace(place)}: the field ${quote(found.reading.name)}, for ${use}, is empty`,
    'invalid_key',
  );
}

/** The same whether or not the record has moved to its folder's "" member. */
function ownTail(key: EncodedKey | undefined, folder: EncodedKey, place: Place): EncodedKey {
  if (key !== undefined) return key.slice(folder.length).replace(/\0+$/, '\0');
  throw inputError(place, `${OWN_KEY} is a record's own key, and this has none; pass --key`, 'invalid_key');
}

/** What one field adds to an index key, encoded: nothing, one path, or a path for each item of an array. */
function tailsOf(record: Uint8Array, field: string, place: Place, counts?: Counts): EncodedKey[] {
  const found = findField(record, field, place);
  if (!found) return [];
  const float = floatIn(found.json, 0, found.json.length, found.reading);
  if (float && counts) counts.firstFloat ??= floatWarning(float, found.reading, place);
  return itemsOf(found.json)
    .filter((json) => kindOf(json) !== 'null' && !(json[0] === CHAR.quote && json.length === 2))
    .map((json) => encodeKey(segmentsOf(json, found.reading, place)));
}

/** Throws `error`. If it is about two entries of an index, the advice is the one that loses neither. */
export function rethrowForIndexes(error: unknown, indexes: readonly SecondaryIndex[]): never {
  if (!(error instanceof DuplicateError && indexes.some(({ folder }) => error.key.startsWith(folder))))
    throw error;
  throw new InputError(
    `${error.problem}; to keep both in the index, add a field that differs, as in --index by-tag=tags,${OWN_KEY}, and to keep one, pass --on-duplicate first or last`,
    'duplicate_key',
  );
}

/** An index's folder holds only what the index puts there. */
export function checkOutside(key: EncodedKey, indexes: readonly SecondaryIndex[], place: Place): void {
  const index = indexes.find(({ folder }) => key.startsWith(folder) || folder.startsWith(key));
  if (!index) return;
  throw inputError(
    place,
    `the key ${formatEncoded(key)} clashes with ${formatEncoded(index.folder)}, the folder of an index; give one of them another name`,
    'invalid_key',
  );
}

/** The indexes that compact metadata notes, as they are once the archive's keys are put under `prefix`. */
export function indexesIn(metadata: Uint8Array, prefix: EncodedKey = ''): SecondaryIndex[] {
  const place = wholeOf('the metadata');
  const note = memberAt(metadata, NOTE, place);
  try {
    return (note ? JSON.parse(fromUtf8(note)) : []).map((one: Record<keyof SecondaryIndex, string[]>) => ({
      folder: prefix + encodeKey(one.folder),
      of: prefix + encodePrefix(one.of),
      fields: one.fields.map(String),
      ...(one.pick && { pick: one.pick.map(String) }),
      // 0.4 wrote "picked" here for an index that isn't fixed.
      fixed: String(one.fixed) === 'true',
    }));
  } catch {
    throw inputError(place, `${quote(NOTE)} is not as \`pds pack --index\` writes it`);
  }
}

/** Compact metadata that notes exactly these indexes. */
export function withIndexes(metadata: Uint8Array, indexes: readonly SecondaryIndex[]): Uint8Array {
  const notes = indexes.map(({ folder, of, fields, pick, fixed }) =>
    JSON.stringify({
      folder: decodeKey(folder),
      of: decodeKey(of),
      fields,
      pick,
      fixed: fixed || undefined,
    }),
  );
  return withMember(metadata, NOTE, notes.length > 0 ? `[${[...new Set(notes)].sort()}]` : undefined);
}
