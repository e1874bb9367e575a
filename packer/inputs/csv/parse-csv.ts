// From a chunk of a table to its header and its rows of cells.

import { CsvError, parse } from 'csv-parse/sync';
import { printable } from '../../../shared/key.ts';
import { bufferOf } from '../../rows/batch.ts';
import { MAX_VALUE_BYTES } from '../../rows/limits.ts';
import { inputError, type Place } from '../../rows/place.ts';
import { type Chunk, type ChunkWork, type Parsed, type Setting, SHOWN_BYTES, starterOf } from '../chunks.ts';
import type { RowOptions } from '../options.ts';
import type { RowMaker } from '../row-maker.ts';
import type { Dialect } from './dialect.ts';
import { type CsvHeader, readHeader } from './header.ts';
import { type DecimalFacts, NumberReader } from './numbers.ts';
import { checkQuotes, quotingAdvice, quotingOf, withLoneBackslashes } from './quotes.ts';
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
  /** Where the parser stopped, and why. */
  failure?: { error: CsvError; at: number; line: number };
}

function parseTable(
  chunk: Chunk<TableState>,
  maker: RowMaker,
  { origin, format }: Setting<Dialect>,
): Parsed<TableState> {
  const { records, lines, quoted, failure } = cellsOf(chunk, format, maker.options);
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
  if (!failure) return parsed;
  const { error, at, line } = failure;
  if (error.code === 'CSV_QUOTE_NOT_CLOSED' && !chunk.isLast) return { ...parsed, restAt: at };
  const advice = error.code.includes('QUOTE')
    ? `; ${quotingAdvice(bufferOf(chunk.bytes).toString('utf8', Math.max(at - SHOWN_BYTES, 0), at + SHOWN_BYTES), maker.options)}`
    : '';
  throw inputError(
    { origin, line, column: 0 },
    `the row is not valid CSV (${printable(error.message)})${advice}`,
  );
}

export const start = starterOf(parseTable);
export const TABLE: ChunkWork<Dialect, TableState> = { module: import.meta.url, start };

function cellsOf({ bytes, line: firstLine }: Chunk<TableState>, dialect: Dialect, given: RowOptions): Cells {
  const { comment } = given;
  const cells: Cells = { records: [], lines: [], quoted: [] };
  const { fromLine, ...spelling } = dialect;
  let [skipped, line] = [0, firstLine];
  for (; line < fromLine && skipped < bytes.length; line++)
    skipped = bytes.indexOf(0x0a, skipped) + 1 || bytes.length;
  const [text, startLine] = [bufferOf(bytes).subarray(skipped), line];
  const options = {
    ...spelling,
    record_delimiter: '\n',
    relax_column_count: true,
    ...quotingOf(given),
    max_record_size: MAX_VALUE_BYTES,
    ...(comment && { comment, comment_no_infix: true }),
  };
  let at = 0;
  try {
    // To tell where each record lies doubles the parser's time, and without quotes or comments each is one line.
    if (!comment && (given.quote === 'none' || !text.includes('"'))) {
      const records = parse(text, options);
      return { ...cells, records, lines: records.map((_, i) => line + i) };
    }
    parse(text, {
      ...options,
      on_record(record, info) {
        const raw = text.subarray(at, info.bytes);
        const isQuoted = given.quote !== 'none' && raw.includes('"');
        const breaks = isQuoted ? record.reduce((sum, cell) => sum + cell.split('\n').length - 1, 0) : 0;
        cells.records.push(
          isQuoted && given.escape === 'backslash'
            ? withLoneBackslashes(record, raw.toString(), options)
            : record,
        );
        cells.lines.push(startLine + info.lines - 1 - breaks);
        cells.quoted.push(isQuoted ? raw.toString() : undefined);
        [at, line] = [info.bytes, startLine + info.lines];
        return null;
      },
    });
    return cells;
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // The parser counts lines from where it started.
    error.message = error.message.replace(/(?<=at line )\d+/, (found) => `${Number(found) + startLine - 1}`);
    return { ...cells, failure: { error, at: skipped + at, line } };
  }
}
