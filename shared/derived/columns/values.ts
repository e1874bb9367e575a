// The order of a field's values. Archives are sorted by it, so a change here needs a new COLUMNS_VERSION.
import type { FieldKind } from '../../format/column-settings.ts';
import { encodeSegment } from '../../key.ts';
import { foldKey } from '../../key-helpers.ts';

export type Scalar = string | number | boolean;

/** Two values of one field whose sort keys are equal are tied, as `São` and `sao` are. */
export type SortKey = string | number;

const ISO_DATE =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(?:Z|([+-])(\d\d)(?::?(\d\d))?)?)?$/i;
const DIGITS = /\d+/g;

export function sortKeyOf(kind: FieldKind, value: Scalar): SortKey {
  if (kind === 'text') return sortKeyOfFolded(foldKey(value as string));
  return kind === 'date' ? instantOf(value as string) : Number(value);
}

/** A run of digits starts with its length, so that 9 comes before 10. */
export function sortKeyOfFolded(text: string): string {
  return encodeSegment(
    text.replace(DIGITS, (run) => {
      const digits = run.replace(/^0+/, '');
      return `0${String.fromCharCode(0x30 + digits.length)}${digits}`;
    }),
  );
}

/** Milliseconds since 1970, or NaN for text that is no ISO date. Without an offset it is UTC, on every machine. */
export function instantOf(text: string): number {
  const parts = text[4] === '-' && ISO_DATE.exec(text);
  if (!parts) return Number.NaN;
  const [, year, month, day, hour, minute, second, , offsetHour, offsetMinute] = parts.map((part = '0') =>
    Number(part),
  );
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  if (
    date.getUTCMonth() !== month - 1 ||
    hour > 24 ||
    minute > 59 ||
    second >= 61 ||
    offsetHour > 23 ||
    offsetMinute > 59
  )
    return Number.NaN;
  const offset = (parts[7] === '-' ? -1 : 1) * (60 * offsetHour + offsetMinute);
  return date.getTime() + 60_000 * (60 * hour + minute - offset) + Math.round(1e6 * second) / 1000;
}

export function kindOfValue(value: Scalar): FieldKind {
  if (typeof value === 'string') return Number.isNaN(instantOf(value)) ? 'text' : 'date';
  return typeof value === 'number' ? 'number' : 'boolean';
}
