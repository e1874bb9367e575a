// From a chunk of a table to its header and its rows of cells.

import { CsvError, parse } from 'csv-parse/sync';
import { formatBytes } from '../../../shared/amounts.ts';
import { CHAR } from '../../../shared/json/scanner.ts';
import { printable } from '../../../shared/key.ts';
import { bufferOf } from '../../rows/batch.ts';
import { MAX_VALUE_BYTES } from '../../rows/limits.ts';
import { formatPlace, inputError, type Place, quote } from '../../rows/place.ts';
import {
  type Chunk,
  type ChunkWork,
  type LongRecords,
  type Parsed,
  type Setting,
  starterOf,
} from '../chunks.ts';
import type { RowMaker } from '../row-maker.ts';
import type { Dialect } from './dialect.ts';
import { type Header, readHeader } from './header.ts';
import { type DecimalFacts, NumberReader } from './numbers.ts';
import { Rows } from './rows.ts';

const QUOTING_ADVICE = 'put a cell that holds a quote in quotes, and double the quote';

interface TableState {
  header: Header | undefined;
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
  const { records, lines, quoted, failure } = cellsOf(chunk, format, maker.options.comment);
  const placeOf = (i: number): Place => ({ origin, line: lines[i], column: 0 });
  const check = (i: number): void => checkQuotes(records[i], quoted[i], format.delimiter, placeOf(i), maker);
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
        if (quoted[i]) check(i);
        rows.add(records[i], placeOf(i));
      } catch (error) {
        maker.skip(error);
      }
    }
    [parsed.state.numbers, parsed.lastWarning] = [numbers.facts, rows.lastWarning];
  }
  if (!failure) return parsed;
  const { error, at, line } = failure;
  if (error.code === 'CSV_QUOTE_NOT_CLOSED' && !chunk.isLast) return { ...parsed, restAt: at };
  const advice = error.code.includes('QUOTE') ? `; ${QUOTING_ADVICE}` : '';
  throw inputError(
    { origin, line, column: 0 },
    `the row is not valid CSV (${printable(error.message)})${advice}`,
  );
}

/** A row goes on past a line's end only inside quotes, and a doubled quote doesn't close those. */
export const QUOTED_ROWS: LongRecords = {
  mayEndIn(bytes) {
    for (let at = bytes.indexOf(CHAR.quote); at !== -1; at = bytes.indexOf(CHAR.quote, at + 2))
      if (bytes[at + 1] !== CHAR.quote) return true;
    return false;
  },
  endless(place, isOverLimit) {
    const where = isOverLimit
      ? `within the limit of ${formatBytes(MAX_VALUE_BYTES)} on a value`
      : 'before the file ends';
    return inputError(
      place,
      `the row is not valid CSV: it opens a quote that isn't closed ${where}; ${QUOTING_ADVICE}`,
    );
  },
};

export const start = starterOf(parseTable);
export const TABLE: ChunkWork<Dialect, TableState> = { module: import.meta.url, start };

function cellsOf(
  { bytes, line: firstLine }: Chunk<TableState>,
  dialect: Dialect,
  comment: string | undefined,
): Cells {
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
    relax_quotes: true,
    max_record_size: MAX_VALUE_BYTES,
    ...(comment && { comment, comment_no_infix: true }),
  };
  let at = 0;
  try {
    // To tell where each record lies doubles the parser's time, and without quotes or comments each is one line.
    if (!comment && !text.includes('"')) {
      const records = parse(text, options);
      return { ...cells, records, lines: records.map((_, i) => line + i) };
    }
    parse(text, {
      ...options,
      on_record(record, info) {
        const raw = text.subarray(at, info.bytes);
        const isQuoted = raw.includes('"');
        const breaks = isQuoted ? record.reduce((sum, cell) => sum + cell.split('\n').length - 1, 0) : 0;
        cells.records.push(record);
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

/**
 * The parser lets any stray quote through. One inside a cell, as in `24" screen`, can only be text.
 * One that opens a cell and isn't properly closed may have swallowed other cells, or whole rows.
 */
function checkQuotes(
  cells: string[],
  raw: string | undefined,
  delimiter: string,
  place: Place,
  maker: RowMaker,
): void {
  if (raw === undefined) return;
  for (const cell of cells) {
    // TSV is mostly written without quoting, so there a stray quote is no surprise.
    if (delimiter === '\t') {
      if (cell.includes('\n') && cell.includes('\t'))
        maker.warn(
          'rows',
          `${formatPlace(place)}: a cell that starts with a quote runs over what look like further rows`,
        );
    } else if (cell.includes('"') && !raw.includes(`"${cell.replaceAll('"', '""')}"`)) {
      const opensQuote = /^\s*"/.test(cell);
      const isQuotedWord =
        /^"[^"\n\\]+"[^"\n]*[^"\s]\s*$/.test(cell) && !cell.includes(delimiter) && raw.includes(cell);
      if (opensQuote && !isQuotedWord)
        throw inputError(
          place,
          `the row is not valid CSV: the quotes of ${quote(cell)} don't enclose the cell; ${QUOTING_ADVICE}`,
        );
      maker.warn(
        `quote ${place.origin}`,
        `${formatPlace(place)}: the quote in ${quote(cell)} was kept as part of the cell`,
      );
    }
  }
}
