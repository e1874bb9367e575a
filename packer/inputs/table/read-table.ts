// CSV and TSV: from text to a header and rows of cells.
import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { CsvError, parse } from 'csv-parse';
import { printable } from '../../../shared/key.ts';
import { KiB } from '../../../shared/limits.ts';
import { MAX_VALUE_BYTES } from '../../rows/limits.ts';
import { formatPlace, inputError, type Place, quote, wholeOf } from '../../rows/place.ts';
import type { Importer } from '../importer.ts';
import { originOf, peek } from '../text/bytes.ts';
import { dialectOf } from './dialect.ts';
import { readHeader } from './header.ts';
import { Rows } from './rows.ts';

const QUOTING_ADVICE = 'put a cell that holds a quote in quotes, and double the quote';

export async function readTable(path: string, importer: Importer, usualDelimiter: string): Promise<void> {
  const origin = originOf(path);
  const { head, chunks } = await peek(importer.readPlainText(path), 64 * KiB);
  let line = 0;
  try {
    const dialect = dialectOf(head.toString(), origin, usualDelimiter, importer);
    let rows: Rows | undefined;
    line = dialect.from_line;
    const { columns } = importer.options;
    if (columns)
      rows = new Rows(readHeader(columns, wholeOf('--columns'), importer), dialect.delimiter, importer);
    const parser = parse({
      ...dialect,
      record_delimiter: '\n',
      relax_column_count: true,
      relax_quotes: true,
      raw: true,
      max_record_size: MAX_VALUE_BYTES,
      on_record(parsed: unknown, { lines }) {
        const { record: cells, raw } = parsed as { record: string[]; raw: string };
        const place = { origin, line, column: 0 };
        if (raw.includes('"')) checkQuotes(cells, raw, dialect.delimiter, place, importer);
        if (rows) rows.add(cells, place);
        else rows = new Rows(readHeader(cells, place, importer), dialect.delimiter, importer);
        line = lines + 1;
        return null;
      },
    });
    await pipeline(chunks, parser, new Writable({ objectMode: true }));
    rows?.finish();
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const advice = error.code.includes('QUOTE') ? `; ${QUOTING_ADVICE}` : '';
    throw inputError(
      { origin, line, column: 0 },
      `the row is not valid CSV (${printable(error.message)})${advice}`,
    );
  } finally {
    await chunks.return(undefined);
  }
}

/**
 * The parser lets any stray quote through. One inside a cell, as in `24" screen`, can only be text.
 * One that opens a cell and isn't properly closed may have swallowed other cells, or whole rows.
 */
function checkQuotes(
  cells: string[],
  raw: string,
  delimiter: string,
  place: Place,
  importer: Importer,
): void {
  for (const cell of cells) {
    // TSV is mostly written without quoting, so there a stray quote is no surprise.
    if (delimiter === '\t') {
      if (cell.includes('\n') && cell.includes('\t'))
        importer.warn(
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
      importer.warn(
        `quote ${place.origin}`,
        `${formatPlace(place)}: the quote in ${quote(cell)} was kept as part of the cell`,
      );
    }
  }
}
