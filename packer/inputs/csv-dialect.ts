// Works out how a table was saved, from its first lines.
import { type Options, parse } from 'csv-parse/sync';
import { inputError } from '../place.ts';
import type { InputOptions } from './options.ts';
import { listNames, quote } from './records.ts';

const DELIMITERS = [',', ';', '\t', '|'];
const LINES_TO_SEARCH = 30;

/** Options for csv-parse under which the first record is the header. */
export function dialectOf(head: string, origin: string, usual: string, options: InputOptions): Options {
  const lines = head.split('\n');
  // Excel's own way to name the delimiter.
  const declared = /^"?sep=(.)"?\s*$/i.exec(lines[0])?.[1];
  const skipped = Math.max(options.skipRows, declared ? 1 : 0);
  const given = options.delimiter ?? declared;
  const delimiters = given ? [given] : [usual, ...DELIMITERS];
  const wanted = options.keyFields ?? [];
  const hasColumn = (names: string[], field: string): boolean =>
    names.some((name) => field === name || field.startsWith(`${name}.`));

  /** The reading of one line as a header that has the most key columns, and then the most columns. */
  const headerAt = (line: number): { delimiter: string; cells: string[]; missing: string[] } =>
    delimiters
      .map((delimiter) => {
        const cells = firstRecord(lines.slice(line, line + LINES_TO_SEARCH).join('\n'), delimiter);
        return { delimiter, cells, missing: wanted.filter((field) => !hasColumn(cells, field)) };
      })
      .reduce((a, b) =>
        (a.missing.length - b.missing.length || b.cells.length - a.cells.length) > 0 ? b : a,
      );

  const first = lines.findIndex((line, i) => i >= skipped && /[^\s,;|"]/.test(line));
  if (first === -1) throw inputError({ origin, line: 0, column: 0 }, 'the table has no header row');
  const { delimiter, cells, missing } = headerAt(first);
  const place = { origin, line: first + 1, column: 0 };
  if (wanted.length === 0)
    throw inputError(place, `a table needs --key, with some of its columns: ${listNames(cells)}`);
  if (missing.length > 0) {
    const later = lines
      .slice(0, first + LINES_TO_SEARCH)
      .findIndex((line, i) => i > first && line !== '' && headerAt(i).missing.length === 0);
    const advice =
      later === -1
        ? `it has ${listNames(cells)}`
        : `line ${later + 1} has, so to skip the title above it pass --skip-rows ${later}`;
    throw inputError(place, `the header has no ${quote(missing[0])} column; ${advice}`, 'invalid_key');
  }
  // A header typed as `a, b, c` shows that the spaces belong to the delimiter.
  const pieces = lines[first].split(delimiter);
  const spaced = pieces.length > 1 && pieces.slice(1).every((piece) => piece.startsWith(' '));
  const padded = pieces.length > 1 && pieces.slice(0, -1).every((piece) => piece.endsWith(' '));
  return { delimiter, from_line: first + 1, ltrim: spaced, rtrim: spaced && padded };
}

function firstRecord(text: string, delimiter: string): string[] {
  try {
    return (parse(text, { delimiter, to: 1, trim: true, relax_quotes: true })[0] ?? []).map((cell) =>
      cell.trim(),
    );
  } catch {
    return [];
  }
}
