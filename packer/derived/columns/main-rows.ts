// Writes the main layer's rows. shared/derived/columns/rows.ts describes them.
import { BLOCK_BYTES } from '../../../shared/derived/columns/dictionary.ts';
import { encodeDigits, stepsOf } from '../../../shared/derived/columns/digits.ts';
import {
  type BlockList,
  type ColumnName,
  headKey,
  type MainField,
  type MainHead,
  PART,
  rowKey,
} from '../../../shared/derived/columns/rows.ts';
import { chunksOf } from '../../../shared/derived/columns/store.ts';
import type { Scalar } from '../../../shared/derived/columns/values.ts';
import { MAIN } from '../../../shared/derived/numbering.ts';
import { jsonBytesOf, type RowSink } from '../derivation.ts';
import type { SortedField } from './field-builder.ts';
import type { KeyList } from './key-list.ts';
import type { PointBuilder } from './point-builder.ts';

export function writeField(
  position: number,
  { values, keys, codes, shapes, hasArrays, isWhole }: SortedField,
  sink: RowSink,
): MainField {
  writeChunks(position, PART.codes, chunksOf(codes), sink);
  if (hasArrays) writeChunks(position, PART.shapes, chunksOf(shapes), sink);
  const gaps: number[] = [];
  for (let i = 1, last = 0; i < keys.length; i++) {
    if (keys[i] !== keys[i - 1]) continue;
    gaps.push(i - last);
    last = i;
  }
  if (gaps.length > 0) sink(rowKey(position, PART.ties, 0), jsonBytesOf(gaps));
  return {
    ...writeDictionary(position, values, sink),
    items: hasArrays ? codes.length : undefined,
    hasTies: gaps.length > 0,
    isWhole,
  };
}

export function writeRest(
  fields: MainField[],
  keys: KeyList,
  points: PointBuilder | undefined,
  names: string[] | null,
  sink: RowSink,
): void {
  for (const [i, block] of keys.blocks.entries()) sink(rowKey('key', PART.dictionary, i), block);
  const unit = points?.unit ?? 1;
  for (const part of points ? (['latitudes', 'longitudes'] as const) : []) {
    const numbers = new Int32Array(points?.[part] ?? []);
    for (let i = 0; i < numbers.length; i++) numbers[i] /= unit;
    writeChunks('point', PART[part], chunksOf(numbers).map(stepsOf), sink);
  }
  const head: MainHead = { names, keys: { starts: keys.starts, firsts: [] }, fields, unit };
  sink(headKey(MAIN), jsonBytesOf(head));
}

function writeChunks(column: ColumnName, part: string, chunks: Uint32Array[], sink: RowSink): void {
  for (const [i, chunk] of chunks.entries()) sink(rowKey(column, part, i), encodeDigits(chunk));
}

function writeDictionary(column: ColumnName, values: Scalar[], sink: RowSink): BlockList {
  const list: BlockList = { starts: [0], firsts: [] };
  for (let start = 0, end = 0; start < values.length; start = end) {
    for (let length = 0; end < values.length && length < BLOCK_BYTES; end++) {
      const value = values[end];
      length += typeof value === 'string' ? value.length + 3 : 8;
    }
    sink(rowKey(column, PART.dictionary, list.firsts.length), jsonBytesOf(values.slice(start, end)));
    list.firsts.push(values[start]);
    list.starts.push(end);
  }
  return list;
}
