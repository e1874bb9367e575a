// What indexes need of records as they were read, before they are stored. With --value or collect, or without a key, an
// entry can't be worked out from what is stored, so the index is made here, once, and is fixed from then on.

import { type IndexSettings, isIndex, type Spec } from '../../../shared/format/manifest.ts';
import type { EncodedKey } from '../../../shared/key.ts';
import type { Importer } from '../../inputs/importer.ts';
import { BEFORE_RECORD } from '../../inputs/row-maker.ts';
import { specOf } from '../../recipe/stored.ts';
import { resolveRows } from '../../rows/duplicates.ts';
import type { Row } from '../../rows/merge.ts';
import type { Place } from '../../rows/place.ts';
import type { Sorter } from '../../rows/sorter.ts';
import type { Writer } from '../../writer/writer.ts';
import { isFixed, keyCheckFor } from '../specs.ts';
import { EntryMaker } from './entries.ts';

/** The same indexes, with their fields as a table's header has spelt them. */
export function respelt(specs: Spec[], { spellings }: Importer): Spec[] {
  const spelt = (field: string): string => spellings.get(field) ?? field;
  return specs.map((spec) =>
    isIndex(spec)
      ? specOf('index', {
          ...spec.settings,
          fields: spec.settings.fields.map(spelt),
          pick: spec.settings.pick?.map(spelt),
        })
      : spec,
  );
}

/** For --on-error skip: gives a test of whether the indexes can take a record. The importer notes one that they can't. */
export function indexableBy(
  specs: Spec[],
  importer: Importer,
): (key: EncodedKey, json: Uint8Array, place: Place) => boolean {
  const makers = specs.filter(isIndex).map(({ settings }) => new EntryMaker(settings));
  return (key, json, place) => {
    if (importer.options.onError === 'stop' && key !== '') return true;
    const { count } = importer.errors;
    importer.attempt(() => {
      const { record } = valueAndRecord(json);
      const entries = makers.flatMap((maker) =>
        maker.covers(key) ? maker.entriesOf(key, record, place) : [],
      );
      // Such a record would be lost.
      if (key === '' && entries.length === 0) throw makers[0].whyLeftOut(record, place);
    });
    return importer.errors.count === count;
  };
}

/** Hands the sorted rows on to `writer`, and with them the entries of indexes that turn out fixed. Gives the indexes. */
export async function addFromSources(
  sources: Sorter,
  specs: Spec[],
  importer: Importer,
  writer: Writer,
): Promise<{ specs: Spec[]; warnings: string[] }> {
  const { onDuplicate = 'error', fields } = importer.options;
  const [first] = sources.sorted();
  const isShown = first?.key === '' || undefined;
  const isMadeHere =
    isShown || onDuplicate === 'collect' || (fields.value !== undefined && fields.indexed.length > 0);
  const made = isMadeHere ? specs.filter(isIndex).filter((spec) => !isFixed(spec)) : [];
  const [makers, checkKey] = [made.map(({ settings }) => new EntryMaker(settings)), keyCheckFor(made)];
  const isIndexable = indexableBy(specs, importer);
  function* rows(haveKeys: boolean): Generator<Row> {
    for (const row of sources.sorted())
      if ((row.key !== '') === haveKeys && isIndexable(row.key, row.value(), row.place)) yield row;
  }
  let count = 0;
  // A record that loses to a duplicate must leave no entry.
  for (const some of [
    isShown ? rows(false) : [],
    onDuplicate === 'collect' ? rows(true) : resolveRows(rows(true), onDuplicate),
  ]) {
    for (const row of some) {
      const [{ givenKey: key, place, sequence }, { value, record }] = [row, valueAndRecord(row.value())];
      if (key !== '' && isMadeHere) checkKey(row);
      if (key !== '') writer.add(key, value, place, sequence);
      for (const maker of makers.filter((one) => one.covers(key)))
        for (const entry of maker.entriesOf(key, record, place, value))
          writer.add(entry.key, entry.json, place, sequence);
      count++;
      await importer.job.advance(0);
    }
  }
  if (count === 0) importer.checkNoneFailed();
  for (const maker of makers) maker.checkFields();
  const fixed = (spec: Spec): Spec =>
    specOf('index', { ...(spec.settings as IndexSettings), isFixed: true, isShown });
  return {
    specs: specs.map((spec) => (made.some((one) => one === spec) ? fixed(spec) : spec)),
    warnings: makers.flatMap((maker) => maker.warnings()),
  };
}

export function valueAndRecord(row: Uint8Array): { value: Uint8Array; record: Uint8Array } {
  const at = row.indexOf(BEFORE_RECORD);
  return at < 0 ? { value: row, record: row } : { value: row.subarray(0, at), record: row.subarray(at + 1) };
}
