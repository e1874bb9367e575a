// Which derived data an archive gets, and which keys and edits that rules out.

import { isDeepStrictEqual } from 'node:util';
import { InputError } from '../../shared/errors.ts';
import { folderOf, type IndexSettings, isIndex, RESERVED, type Spec } from '../../shared/format/manifest.ts';
import {
  decodeKey,
  type EncodedKey,
  encodeKey,
  encodePrefix,
  formatEncoded,
  formatKey,
  holderOf,
} from '../../shared/key.ts';
import { sortedSpecs, specOf } from '../recipe/stored.ts';
import { inputError } from '../rows/place.ts';
import type { SourceRecord } from './derivation.ts';

export const REPACK_ADVICE = 'pack everything again from its sources';

export function isFixed(spec: Spec): boolean {
  return isIndex(spec) && spec.settings.isFixed === true;
}

/** The name that a user knows it by: an index's folder, or else its kind. */
function nameOf(spec: Spec): string {
  return isIndex(spec) ? encodeKey(spec.settings.folder) : spec.kind;
}

export function indexSpecsOf(indexes: IndexSettings[]): Spec<IndexSettings>[] {
  return indexes.map((settings) => specOf('index', settings));
}

/** The same, once the archive's keys are put under `prefix`. */
export function movedUnder(prefix: EncodedKey, spec: Spec): Spec {
  if (!isIndex(spec)) return spec;
  const [folder, of] = [spec.settings.folder, spec.settings.of].map((key) => [...decodeKey(prefix), ...key]);
  return { ...spec, settings: { ...spec.settings, folder, of } };
}

/** What is asked for takes the place of its namesake among the inputs'. Of several searches, the first counts. */
export function joinedSpecs(asked: Spec[], brought: Spec[]): Spec[] {
  const specs = [...asked];
  for (const spec of brought) {
    const known = specs.find((one) => nameOf(one) === nameOf(spec));
    if (!known) specs.push(spec);
    else if (isIndex(spec) && !asked.includes(known) && !isDeepStrictEqual(known, spec))
      throw new InputError(
        `two inputs have different indexes named ${formatEncoded(nameOf(spec))}; pass its --index, to say which fields it has`,
      );
  }
  const names = specs.filter(isIndex).map(nameOf).sort();
  const inner = names.find((name, i) => i > 0 && name.startsWith(names[i - 1]));
  if (inner)
    throw new InputError(`the index ${formatEncoded(inner)} lies inside another; give each its own name`);
  return sortedSpecs(specs);
}

/** For an update, which may add an index, or name one that is there. */
export function withAsked(kept: Spec[], asked: Spec<IndexSettings>[]): Spec[] {
  const added = asked.filter((spec) => {
    const same = kept.filter(isIndex).find((one) => nameOf(one) === nameOf(spec))?.settings;
    if (!same) return true;
    const { fields, pick } = spec.settings;
    const isSameKey = `${same.fields}` === `${fields}`;
    if (isSameKey && (!pick || `${pick.toSorted()}` === `${same.pick?.toSorted()}`)) return false;
    const problem = isSameKey
      ? `holds ${same.pick ?? 'whole records'}, not ${pick}`
      : `is by ${same.fields}, not by ${fields}`;
    throw new InputError(
      `the index ${formatKey(same.folder)} ${problem}; to change that, end it with --remove in the same update`,
    );
  });
  return joinedSpecs(added, kept);
}

/** A removal of an index's folder ends it. But one that goes together with all its records stays, for new ones. */
export function specsAfter(specs: Spec[], remove: ReadonlySet<EncodedKey>): Spec[] {
  return specs.filter((spec) => {
    if (!isIndex(spec)) return true;
    const folder = nameOf(spec);

    const isEmptied = !isFixed(spec) && holderOf(encodePrefix(spec.settings.of), remove);
    return !holderOf(folder, remove) || (isEmptied && !remove.has(folder));
  });
}

export function checkRemovable(specs: Spec[], keys: Iterable<EncodedKey>): void {
  const folders = specs.map(folderOf);
  for (const key of keys) {
    const index = folders.find((folder) => key !== folder && key.startsWith(folder));
    if (index)
      throw new InputError(
        `${formatEncoded(key)} is inside the index ${formatEncoded(index)}; remove the record by its own key, and its entries go with it`,
      );
  }
}

/** Refuses a change at `key`, or anywhere, that a fixed index would have to follow. */
export function checkEditable(specs: Spec[], key?: EncodedKey): void {
  const fixed = specs
    .filter(isFixed)
    .filter(isIndex)
    .find(({ settings }) => key?.startsWith(encodePrefix(settings.of)) ?? true);
  if (fixed)
    throw new InputError(
      `the index ${formatKey(fixed.settings.folder)} was made with --value, with --on-duplicate collect or without --key, so its entries can't follow a change; ${REPACK_ADVICE}, or end the index with --remove`,
    );
}

/** Gives a function that refuses a record whose key belongs to derived data. */
export function keyCheckFor(specs: Spec[]): (record: Pick<SourceRecord, 'key' | 'place'>) => void {
  const folders = specs.map(folderOf);
  return ({ key, place }) => {
    if (key >= RESERVED)
      throw inputError(
        place,
        `the key ${formatEncoded(key)} sorts after the folders that are reserved for indexes and search; rename it`,
        'invalid_key',
      );
    const folder = folders.find((one) => key.startsWith(one) || one.startsWith(key));
    if (folder)
      throw inputError(
        place,
        `the key ${formatEncoded(key)} clashes with ${formatEncoded(folder)}, the folder of an index; give one of them another name`,
        'invalid_key',
      );
  };
}

/** The fields of the records that these read. */
export function fieldsReadBy(specs: { settings: unknown }[]): string[] {
  return specs.flatMap(({ settings }) => {
    const { fields = [], pick = [], point = [], boost = [] } = Object(settings);
    return [fields, pick, point, boost].flat().map((field) => field.name ?? field);
  });
}
