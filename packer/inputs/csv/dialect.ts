// Works out how a table was saved, from its first lines.

import { formatCount } from '../../../shared/amounts.ts';
import { InputError } from '../../../shared/errors.ts';
import { formatPlace, inputError, listNames, quote } from '../../rows/place.ts';
import type { Importer } from '../importer.ts';
import type { RowOptions } from '../options.ts';
import { recordsIn, type Spelling } from './cells.ts';
import { namesOf, spellingOfField } from './header.ts';

const DELIMITERS = [',', ';', '\t', '|'];
const LINES_TO_SEARCH = 30;
const NO_HEADER_HINT = 'if the table has no header row, name its columns with --columns';

/** One line, read as if it were the header. */
interface Reading {
  /** Counted from 0. */
  line: number;
  delimiter: string;
  cells: string[];
  /** The key fields that it has no column for. */
  missing: string[];
  /** How many key fields it has no column for unless case is ignored. */
  inexact: number;
}

export interface Dialect extends Spelling {
  /** The line of the header, or with --columns of the first row. */
  fromLine: number;
}

export function dialectOf(head: string, origin: string, usual: string, importer: Importer): Dialect {
  const { skipRows = 0, delimiter: chosen, fields, columns, comment } = importer.options;
  const { options } = importer;
  const named = fields.key ?? fields.indexed;
  const added = options.addedColumns.map(([name]) => name);
  const keyFields = named.filter((field) => spellingOfField(added, field) !== field);
  const lines = head.split('\n').map((line) => (comment && line.startsWith(comment) ? '' : line));
  // Excel's own way to name the delimiter.
  const declared = /^"?sep=(.)"?\s*$/i.exec(lines[0])?.[1];
  const skipped = Math.max(skipRows, declared ? 1 : 0);
  const given = chosen ?? declared;
  const read = (line: number): Reading =>
    readingOf(lines, line, given ? [given] : [usual, ...DELIMITERS], keyFields, options);

  const filled = [...lines.keys()].filter((i) => i >= skipped && /[^\s,;|"]/.test(lines[i]));
  if (columns) {
    if (named.length === 0)
      throw new InputError(`a table needs --key, with some of its columns: ${listNames(columns)}`);
    const rows = filled.slice(0, LINES_TO_SEARCH).map((i) => lines[i]);
    const delimiter = given ?? delimiterOf(rows, columns.length, usual, origin, options);
    return { delimiter, fromLine: skipped + 1, ...spacesIn(rows[0] ?? '', delimiter) };
  }
  if (filled.length === 0) throw inputError({ origin, line: 0, column: 0 }, 'the table has no header row');
  let header = read(filled[0]);
  const place = { origin, line: header.line + 1, column: 0 };
  if (named.length === 0)
    throw inputError(
      place,
      `a table needs --key, with some of its columns: ${listNames(namesOf(header.cells))}; ${NO_HEADER_HINT}`,
    );

  if (header.inexact > 0) {
    const readings = filled.slice(0, LINES_TO_SEARCH).map(read);
    header = belowTitles(readings) ?? header;
    if (header.missing.length > 0)
      throw inputError(place, noHeaderAmong(readings) + commentHint(lines[filled[0]]), 'invalid_key');
    if (header.line > filled[0]) {
      importer.warn(
        `title ${origin}`,
        `${formatPlace(place)}: ${formatCount(header.line - filled[0], 'line')} above the header, from ${quote(lines[filled[0]])} on, skipped as a title; --skip-rows ${header.line} says so`,
      );
    }
  }
  const { delimiter, line } = header;
  return { delimiter, fromLine: line + 1, ...spacesIn(lines[line], delimiter) };
}

/** Advice for a line that looks like a comment. */
export function commentHint(line: string): string {
  const mark = /^(#|\/\/|%)/.exec(line)?.[0];
  return mark ? `; to skip the lines that start with ${mark}, pass --comment "${mark}"` : '';
}

/** A first line typed as `a, b, c` shows that the spaces belong to the delimiter. */
function spacesIn(line: string, delimiter: string): Omit<Spelling, 'delimiter'> {
  const pieces = line.split(delimiter);
  const spaced = pieces.length > 1 && pieces.slice(1).every((piece) => piece.startsWith(' '));
  const padded = pieces.length > 1 && pieces.slice(0, -1).every((piece) => piece.endsWith(' '));
  return { trimsStart: spaced, trimsEnd: spaced && padded };
}

/** Without a header: the delimiter under which the most of these lines have `width` cells. */
function delimiterOf(
  lines: string[],
  width: number,
  usual: string,
  origin: string,
  options: RowOptions,
): string {
  const delimiters = [...new Set([usual, ...DELIMITERS])];
  const fits = delimiters.map(
    (delimiter) => lines.filter((line) => firstRecord(line, delimiter, options).length === width).length,
  );
  const best = delimiters.filter((_, i) => fits[i] === Math.max(...fits));
  if (best.length === 1 || width === 1 || Math.max(...fits) === 0) return best[0];
  // Text has commas and semicolons of its own, but seldom a tab.
  if (best.includes('\t')) return '\t';
  throw inputError(
    { origin, line: 0, column: 0 },
    `its rows have ${width} cells with either of ${listNames(best)} between them; pass one as --delimiter`,
  );
}

/** Takes the delimiter that gives the most key columns, and then the most columns. */
function readingOf(
  lines: string[],
  line: number,
  delimiters: string[],
  keyFields: string[],
  options: RowOptions,
): Reading {
  const text = lines.slice(line, line + LINES_TO_SEARCH).join('\n');
  const readings = delimiters.map((delimiter) => {
    const cells = firstRecord(text, delimiter, options);
    const found = keyFields.map((field) => spellingOfField(namesOf(cells), field));
    const missing = keyFields.filter((_, i) => found[i] === undefined);
    return {
      line,
      delimiter,
      cells,
      missing,
      inexact: keyFields.filter((field, i) => found[i] !== field).length,
    };
  });
  return readings.reduce((a, b) =>
    (a.missing.length - b.missing.length || b.cells.length - a.cells.length) > 0 ? b : a,
  );
}

/**
 * The line that has every key column and fills more cells than any line above it. Without the second
 * test, a row of data that happens to hold the word "id" would pass for the header.
 */
function belowTitles(readings: Reading[]): Reading | undefined {
  const width = ({ cells }: Reading): number => cells.filter(Boolean).length;
  return readings.findLast(
    (reading, i) =>
      reading.missing.length === 0 && readings.slice(0, i).every((above) => width(above) < width(reading)),
  );
}

function noHeaderAmong([first, ...rest]: Reading[]): string {
  const problem = `the header has no ${quote(first.missing[0])} column; it has ${listNames(namesOf(first.cells))}`;
  const later = rest.find(({ missing }) => missing.length === 0);
  if (!later) return `${problem}; ${NO_HEADER_HINT}`;
  return `${problem}. Line ${later.line + 1} has one: if that is the header, pass --skip-rows ${later.line}, and if it is a record, name another --key`;
}

export function firstRecord(text: string, delimiter: string, options: RowOptions): string[] {
  const [first = []] = recordsIn(
    text,
    { delimiter, trimsStart: true, trimsEnd: true },
    { ...options, comment: undefined },
    1,
  ).records;
  return first.map((cell) => cell.trim());
}
