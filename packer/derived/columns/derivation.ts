// The columns as derived data. A record's item is the record itself, since its fields are read in place.

import { Dictionary } from '../../../shared/derived/columns/dictionary.ts';
import { loadHeads } from '../../../shared/derived/columns/load.ts';
import {
  type DeltaField,
  type DeltaHead,
  headKey,
  type MainField,
} from '../../../shared/derived/columns/rows.ts';
import { RowStore } from '../../../shared/derived/columns/store.ts';
import { DELTA, Numbering } from '../../../shared/derived/numbering.ts';
import { InputError } from '../../../shared/errors.ts';
import type { ColumnSettings, ColumnState } from '../../../shared/format/column-settings.ts';
import { FieldReader } from '../../../shared/json/field-reader.ts';
import { type EncodedKey, identityOf, printable } from '../../../shared/key.ts';
import type { WholeTable } from '../../../shared/table/table.ts';
import {
  type Builder,
  type Derivation,
  jsonBytesOf,
  type LayerContext,
  type LayerRecord,
  type SourceRecord,
} from '../derivation.ts';
import { deltaFieldOf } from './delta-field.ts';
import { FieldBuilder, type SortedField } from './field-builder.ts';
import { KeyList } from './key-list.ts';
import { writeField, writeRest } from './main-rows.ts';
import { PointBuilder, pathsOfPoint } from './point-builder.ts';
import { checkColumnRecords } from './settings.ts';

export function columnsDerivation(settings: ColumnSettings): Derivation<SourceRecord> {
  const paths = [...settings.fields, ...pathsOfPoint(settings.point ?? [])];

  /** All that the columns hold of a record. Its names count too, since `select` checks those. */
  const textOf = (record: SourceRecord): string => {
    const [json, own] = [Buffer.from(record.value()), new FieldReader(paths)];
    own.read(json);
    const slots = paths.map((path) => own.slotOf(path));
    return JSON.stringify([
      own.names,
      slots.map(({ count, spans, isArray, isWhole }) => [
        isArray,
        isWhole,
        spans.slice(0, 2 * count).map((at, i) => i % 2 && json.toString('latin1', spans[i - 1], at)),
      ]),
    ]);
  };
  return {
    isNumbered: true,
    itemOf: (record) => record,
    isSame: (before, after) => textOf(before) === textOf(after),
    start: async (context) => new ColumnsBuilder(settings, paths, context),
  };
}

class ColumnsBuilder implements Builder<SourceRecord> {
  readonly #paths: string[];
  readonly #reader: FieldReader;
  readonly #context: LayerContext;
  readonly #keys = new KeyList();

  readonly #fields: FieldBuilder[];
  readonly #points: PointBuilder | undefined;

  constructor({ fields, asText = [], point }: ColumnSettings, paths: string[], context: LayerContext) {
    const reader = new FieldReader(paths);
    this.#paths = paths;
    this.#reader = reader;
    this.#context = context;
    this.#fields = fields.map((name) => new FieldBuilder(reader.slotOf(name), asText.includes(name)));
    this.#points = point && new PointBuilder(reader, point);
  }

  add({ item }: LayerRecord<SourceRecord>): number {
    const [key, json] = [identityOf((item as SourceRecord).key), (item as SourceRecord).value()];
    this.#keys.add(key);

    checkColumnRecords(this.#keys.count);
    this.#reader.read(json);
    let length = key.length + (this.#points?.add(key, json) ?? 0);
    for (const field of this.#fields) length += field.add(key, json);
    return length;
  }

  async finish(): Promise<{ state: ColumnState } | undefined> {
    const { earlier, isAsked, sink, job } = this.#context;
    this.#keys.endBlock();
    if (earlier) return this.#finishDelta(earlier.table as WholeTable, earlier.stored.state as ColumnState);
    if (isAsked) this.#checkFields();
    const [fields, kinds]: [MainField[], ColumnState['kinds']] = [[], []];
    for (const [i, builder] of this.#fields.entries()) {
      const field = builder.finish(this.#keyAt) as SortedField;
      kinds.push(field.kind);
      fields.push(writeField(i, field, sink));
      await job.advance(0);
    }
    writeRest(fields, this.#keys, this.#points, this.#reader.names, sink);
    return { state: { kinds } };
  }

  close(): void {}

  readonly #keyAt = (record: number): EncodedKey => this.#keys.at(record);

  /** A value of another kind, or a field's first array, needs a full build. That also names the records whose kinds clash. */
  async #finishDelta(table: WholeTable, state: ColumnState): Promise<{ state: ColumnState } | undefined> {
    const [store, numbering] = [new RowStore(table), new Numbering(table)];
    const { main } = await loadHeads(store, numbering, table.manifest, this.#fields.length);
    const fields: DeltaField[] = [];
    for (const [i, builder] of this.#fields.entries()) {
      const field = builder.finish(this.#keyAt, state.kinds[i]);
      if (!field || (field.hasArrays && main.fields[i].items === undefined)) return undefined;
      fields.push(await deltaFieldOf(field, new Dictionary(store, i, main.fields[i])));
    }
    const head: DeltaHead = {
      names: this.#reader.names,

      fields,
      latitudes: this.#points?.latitudes ?? [],
      longitudes: this.#points?.longitudes ?? [],
    };
    this.#context.sink(headKey(DELTA), jsonBytesOf(head));
    return { state };
  }

  /** A field that no record has is most likely misspelt. */
  #checkFields(): void {
    const path = this.#paths.find((one) => !this.#reader.slotOf(one).isSeen);
    if (path === undefined || this.#keys.count === 0) return;
    const advice = this.#reader.adviceFor(path);
    throw new InputError(
      `no record has the field ${printable(path)}, which ${this.#paths.indexOf(path) < this.#fields.length ? 'find' : 'the point'} needs; ${advice}`,
    );
  }
}
