// From a table's text to its records. The parser knows only standard CSV, so other ways to write a cell are first rewritten.
import Papa from 'papaparse';
import type { RowOptions } from '../options.ts';

/** How a table's cells are written. The spaces are those around a delimiter, as in `a, b`. */
export interface Spelling {
  delimiter: string;
  trimsStart?: boolean;
  trimsEnd?: boolean;
}

export interface Records {
  records: string[][];
  /** Set if a quote is still open at the end. That record isn't among the others. */
  isCut: boolean;
}

/** A blank line or a comment gives one empty cell, so a record takes one line more than its cells have breaks. */
export function recordsIn(text: string, spelling: Spelling, options: RowOptions, most = 0): Records {
  const hasQuotes = options.quote !== 'none' && text.includes('"');
  const isStandard = !hasQuotes && !options.comment && !spelling.trimsStart;
  const { data, errors } = new Papa.Parser({
    delimiter: spelling.delimiter,
    newline: '\n',
    // In its fast mode a quote is text. That mode is the slower one.
    fastMode: options.quote === 'none',
    preview: most,
  }).parse(isStandard ? text : asStandard(text, spelling, options), 0, false) as Papa.ParseResult<string[]>;
  const isCut = errors.length > 0;
  return { records: isCut ? data.slice(0, -1) : data, isCut };
}

/** Every line keeps its number. A cell that goes on after its closing quote, as in `"Big" screen`, is text with its quotes. */
function asStandard(
  text: string,
  { delimiter, trimsStart, trimsEnd }: Spelling,
  { comment, quote, escape: way }: RowOptions,
): string {
  const [between, spaces] = [patternOf(delimiter), `(?:(?!${patternOf(delimiter)})[ \\t])`];
  const [start, end] = [`(?<=^|\\n|${between})`, `(?=${between}|\\n|$)`];
  const [plain, escaped] = way === 'backslash' ? [String.raw`[^"\\]*`, String.raw`\\[^]?`] : ['[^"]*', '""'];
  // A lookahead drops what V8 keeps for backtracking, which millions of escapes in one cell would overflow.
  const inside = `${plain}(?:(?=((?:${escaped}${plain}){1,9999}))\\2)*`;
  const quoted = `"(${inside})(?:$|"${way === 'backslash' ? '' : '(?!")'}([^\\n]*?)${end})`;
  const patterns = [
    quote === 'none' ? '(?!)()()()' : `${start}${trimsStart ? `${spaces}*` : ''}${quoted}`,
    comment && `(?<=^|\\n)${patternOf(comment)}[^\\n]*`,
    trimsStart && `${start}${spaces}+`,
    trimsEnd && `(?<![ \\t])${spaces}+${end}`,
  ];
  return text.replace(
    new RegExp(patterns.filter(Boolean).join('|'), 'g'),
    (whole, inner?: string, _?: string, after?: string) => {
      if (inner === undefined) return '';
      const rest = trimsEnd ? after?.trimEnd() : after;
      if (rest === '' && way !== 'backslash' && !trimsStart) return whole;
      // A backslash that escapes neither a quote nor a backslash is text, as in `C:\temp`.
      const cell = way === 'backslash' ? inner.replace(/\\(["\\])/g, '$1') : inner.replaceAll('""', '"');
      return `"${(rest ? `"${cell}"${rest}` : cell).replaceAll('"', '""')}${rest === undefined ? '' : '"'}`;
    },
  );
}

function patternOf(text: string): string {
  return text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
}
