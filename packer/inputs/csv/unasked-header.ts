// --columns says that a table has no header. This looks whether it has one all the same.
import { inputError } from '../../rows/place.ts';
import type { RowOptions } from '../options.ts';
import { type Dialect, firstRecord } from './dialect.ts';

const ROWS_TO_COMPARE = 10;
const LABEL = /^(\p{L}[\p{L}\p{M} _.()#%/-]*\d?|#)?$/u;
const USUAL_LABEL =
  /(^|[ _])(id|key|name|title|value|code|url|path|from|to|source|target|type|date|email|description)$/i;

export function refuseUnaskedHeader(
  head: string,
  origin: string,
  { delimiter, fromLine }: Dialect,
  options: RowOptions,
): void {
  const { columns, comment, skipRows } = options;
  if (!columns || skipRows !== undefined) return;
  const lines = head.split('\n');
  const filled = [...lines.keys()].filter(
    (i) => i >= fromLine - 1 && lines[i].trim() !== '' && !(comment && lines[i].startsWith(comment)),
  );
  const [first, ...rows] = filled
    .slice(0, ROWS_TO_COMPARE + 1)
    .map((i) => firstRecord(lines[i], delimiter, options));
  // A row that is the same as the names is skipped in any case.
  if (!first?.every((cell) => LABEL.test(cell)) || columns.every((name, i) => name === first[i])) return;
  const isLabel = (cell: string, i: number): boolean =>
    columns.some((name) => name.toLowerCase() === cell.toLowerCase()) ||
    (USUAL_LABEL.test(cell) && rows.every((row) => !USUAL_LABEL.test(row[i] ?? ''))) ||
    (cell !== '' && rows.length > 0 && rows.every((row) => /^[-+]?\d/.test(row[i] ?? '')));
  if (!first.some(isLabel)) return;
  const line = filled[0] + 1;
  throw inputError(
    { origin, line, column: 0 },
    `this row looks like a header, though --columns says that there is none; pass --skip-rows ${line} to leave it out, or --skip-rows ${line - 1} if it is a record`,
  );
}
