// From a chunk of a table to its header and its rows of cells.

import { bufferOf } from '../../rows/batch.ts';
import { MAX_VALUE_BYTES } from '../../rows/limits.ts';
import type { Place } from '../../rows/place.ts';
import { type Chunk, type ChunkWork, type Parsed, type Setting, SHOWN_BYTES, starterOf } from '../chunks.ts';
import type { RowOptions } from '../options.ts';
import type { RowMaker } from '../row-maker.ts';
import { recordsIn } from './cells.ts';
import type { Dialect } from './dialect.ts';
import { type CsvHeader, readHeader } from './header.ts';
import { type DecimalFacts, NumberReader } from './numbers.ts';
import { checkQuotes, quotedRows } from './quotes.ts';
import { Rows } from './rows.ts';

interface TableState {
  header: CsvHeader | undefined;
  /** Undefined until the first rows have been read. */
  numbers: DecimalFacts | undefined;
}

interface Cells {
  records: string[][];
  /** Each record's first line, and its text if that has a quote. */
  lines: number[];
  quoted: (string | undefined)[];
  /** Where a record starts whose quote isn't closed. */
  cut?: { at: number; line: number };
}

function parseTable(
  chunk: Chunk<TableState>,
  maker: RowMaker,
  { origin, format }: Setting<Dialect>,
): Parsed<TableState> {
  const { records, lines, quoted, cut } = cellsOf(chunk, format, maker.options);
  const placeOf = (i: number): Place => ({ origin, line: lines[i], column: 0 });
  const check = (i: number): void => {
    if (quoted[i]) checkQuotes(records[i], quoted[i], format.delimiter, placeOf(i), maker.options);
  };
  let [{ header }, first] = [chunk.state, 0];
  if (!header && records.length > 0) {
    check(first);
    header = readHeader(records[first], placeOf(first++), maker);
  }
  const parsed: Parsed<TableState> = { state: { ...chunk.state, header } };
  if (header && first < records.length) {
    const numbers = new NumberReader(maker, format.delimiter, chunk.state.numbers);
    const rows = new Rows(header, numbers, maker);
    if (!chunk.state.numbers) for (let i = first; i < records.length; i++) rows.observe(records[i]);
    for (let i = first; i < records.length; i++) {
      try {
        check(i);
        rows.add(records[i], placeOf(i), quoted[i]);
      } catch (error) {
        maker.skip(error);
      }
    }
    [parsed.state.numbers, parsed.lastFault] = [numbers.facts, rows.lastFault];
  }
  if (!cut) return parsed;
  if (!chunk.isLast && chunk.bytes.length - cut.at <= MAX_VALUE_BYTES) return { ...parsed, restAt: cut.at };
  const start = bufferOf(chunk.bytes).toString(
    'utf8',
    Math.max(cut.at - SHOWN_BYTES, 0),
    cut.at + SHOWN_BYTES,
  );
  throw quotedRows(maker.options).endless({ origin, line: cut.line, column: 0 }, !chunk.isLast, start);
}

export const start = starterOf(parseTable);
export const TABLE: ChunkWork<Dialect, TableState> = { module: import.meta.url, start };

function cellsOf({ bytes, line: firstLine }: Chunk<TableState>, dialect: Dialect, given: RowOptions): Cells {
  const skipped = Math.max(dialect.fromLine - firstLine, 0);
  const text = bufferOf(bytes).toString('utf8', startOfLine(bytes, skipped));
  const { records: all, isCut } = recordsIn(text, dialect, given);
  const cells: Cells = { records: [], lines: [], quoted: [] };
  let [line, at, nextQuote] = [firstLine + skipped, 0, given.quote === 'none' ? -1 : text.indexOf('"')];
  const afterLine = (from: number): number => text.indexOf('\n', from) + 1 || text.length;
  for (const record of all) {
    let [end, lines] = [afterLine(at), 1];
    const isQuoted = nextQuote >= 0 && nextQuote < end;
    if (isQuoted) {
      for (const cell of record) if (cell.includes('\n')) lines += cell.split('\n').length - 1;
      for (let i = 1; i < lines; i++) end = afterLine(end);
      nextQuote = text.indexOf('"', end);
    }
    if (record.length > 1 || record[0] !== '') {
      cells.records.push(record);
      cells.lines.push(line);
      cells.quoted.push(isQuoted ? text.slice(at, end) : undefined);
    }
    at = end;
    line += lines;
  }
  return isCut ? { ...cells, cut: { at: startOfLine(bytes, line - firstLine), line } } : cells;
}

function startOfLine(bytes: Uint8Array, lines: number): number {
  let at = 0;
  for (let i = 0; i < lines && at < bytes.length; i++) at = bytes.indexOf(0x0a, at) + 1 || bytes.length;
  return at;
}
