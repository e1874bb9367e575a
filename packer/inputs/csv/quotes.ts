// A table's quotes: where they let a row end, and when they can't be trusted.

import { formatBytes } from '../../../shared/amounts.ts';
import { CHAR } from '../../../shared/json/scanner.ts';
import { MAX_VALUE_BYTES } from '../../rows/limits.ts';
import { inputError, type Place, quote } from '../../rows/place.ts';
import type { LongRecords } from '../chunks.ts';
import type { RowOptions } from '../options.ts';

const BACKSLASH_ADVICE = 'if a quote inside a cell is written as \\", as Spark does, pass --escape backslash';
const NO_QUOTES_ADVICE = 'if quotes are ordinary text in this table, pass --quote none';

/** What may mend a row whose quotes are wrong. `raw` is its text, as far as that is known. */
export function quotingAdvice(raw: string, { escape: way }: RowOptions): string {
  if (way !== 'backslash' && raw.includes('\\"')) return BACKSLASH_ADVICE;
  const how = way === 'backslash' ? 'a backslash before the quote' : 'double the quote';
  return `put a cell that holds a quote in quotes, and ${how}; ${NO_QUOTES_ADVICE}`;
}

/** A row goes on past a line's end only inside quotes, and an escaped quote doesn't close those. */
export function quotedRows(options: RowOptions): LongRecords {
  return {
    mayEndIn: options.escape === 'backslash' ? hasQuoteWithoutBackslash : hasUndoubledQuote,
    endless(place, isOverLimit, start) {
      const where = isOverLimit
        ? `within the limit of ${formatBytes(MAX_VALUE_BYTES)} on a value`
        : 'before the file ends';
      return inputError(
        place,
        `the row is not valid CSV: it opens a quote that isn't closed ${where}; ${quotingAdvice(start, options)}`,
      );
    },
  };
}

function hasUndoubledQuote(bytes: Uint8Array): boolean {
  for (let at = bytes.indexOf(CHAR.quote); at !== -1; at = bytes.indexOf(CHAR.quote, at + 2))
    if (bytes[at + 1] !== CHAR.quote) return true;
  return false;
}

function hasQuoteWithoutBackslash(bytes: Uint8Array): boolean {
  for (let at = 0; at < bytes.length; at += bytes[at] === CHAR.backslash ? 2 : 1)
    if (bytes[at] === CHAR.quote) return true;
  return false;
}

/**
 * The parser lets any stray quote through. One inside a cell, as in `24" screen`, can only be text.
 * One that opens a cell and isn't properly closed may have swallowed other cells, or whole rows.
 */
export function checkQuotes(
  cells: string[],
  raw: string,
  delimiter: string,
  place: Place,
  options: RowOptions,
): void {
  const refuse = (problem: string): Error =>
    inputError(place, `the row is not valid CSV: ${problem}; ${quotingAdvice(raw, options)}`);
  for (const cell of cells) {
    const hasRows = delimiter === '\t' && cell.includes('\n') && (cell.includes('\t') || cells.length === 1);
    if (hasRows && options.quote === undefined && !raw.includes('\\"'))
      throw inputError(
        place,
        `a cell that starts with a quote runs over what look like further rows; ${NO_QUOTES_ADVICE}, and if that is one cell, --quote double`,
      );
    if (!cell.includes('"') || isEnclosed(cell, raw, options)) continue;
    const [opensQuote, isEscaped] = [
      /^\s*"/.test(cell),
      options.escape === undefined && /(^|[^\\])".*\\"/s.test(raw),
    ];
    const isQuotedWord =
      /^"[^"\n\\]+"[^"\n]*[^"\s]\s*$/.test(cell) && !cell.includes(delimiter) && raw.includes(cell);
    // TSV is mostly written without quoting, so there a stray quote is no surprise, as long as the cell is as it was written.
    const isAsWritten = raw.includes(cell) && !cell.includes('\t') && !cell.includes('\n');
    if (
      (isEscaped && (opensQuote || delimiter !== '\t')) ||
      (opensQuote && !isQuotedWord && !(delimiter === '\t' && isAsWritten))
    )
      throw refuse(`the quotes of ${quote(cell)} don't enclose the cell`);
  }
}

function isEnclosed(cell: string, raw: string, { escape: way }: RowOptions): boolean {
  if (way !== 'backslash') return raw.includes(`"${cell.replaceAll('"', '""')}"`);
  const bare = (text: string): string => text.replaceAll('\\', '');
  return raw.includes('\\"') && bare(raw).includes(`"${bare(cell)}"`);
}
