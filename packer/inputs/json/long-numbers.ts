// Takes JSON through JavaScript and back, without losing the digits that a double can't hold.

import { parseStored, setMember } from '../../../shared/json/parse.ts';
import { bufferOf } from '../../rows/batch.ts';
import { formatPlace, inputError, type Place } from '../../rows/place.ts';
import { MARK } from '../../rows/stringify.ts';

const MAY_BE_LONG = /\d(?:[\d.]{15}|[eE][-+]?\d{3})/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[-+.\deE]*/g;
const WHOLE = /^(-?\d+)(\.0+)?$/;

export interface Exact {
  /** A whole number that a double would change is a bigint here. */
  value: unknown;
  /** Any other such number is its nearest double, and this has how it was written. */
  spellings?: Map<number, string>;
}

export function parseExactly(json: Uint8Array, place: Place): Exact {
  const text = bufferOf(json).toString('latin1');
  if (!MAY_BE_LONG.test(text)) return { value: parseStored(json, () => formatPlace(place)) };
  const spellings = new Map<number, string>();
  const firsts = new Map<number, string>();
  const marked = text.replace(STRING_OR_NUMBER, (token) => {
    if (token[0] === '"') return token;
    const [number, whole] = [Number(token), WHOLE.exec(token)?.[1]];
    const isChanged = !isHeldByDouble(token);
    if (isChanged && whole) return `"${MARK}${whole}"`;
    const first = firsts.get(number) ?? token;
    if (digitsOf(first) !== digitsOf(token))
      throw inputError(
        place,
        `JavaScript can't tell ${first} from ${token}, so a schema or a transform would change one; write them as strings`,
        'invalid_value',
      );
    firsts.set(number, first);
    if (isChanged) spellings.set(number, token);
    return token;
  });
  const value = parseStored(Buffer.from(marked, 'latin1'), () => formatPlace(place));
  return { value: marked === text ? value : withBigints(value), spellings };
}

/** Whether JavaScript prints the same digits as it has read. */
export function isHeldByDouble(number: string): boolean {
  return digitsOf(number) === digitsOf(String(Number(number)));
}

/** A number's significant digits. */
function digitsOf(number: string): string {
  return number.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');
}

function withBigints(value: unknown): unknown {
  if (typeof value === 'string' && value.startsWith(MARK)) return BigInt(value.slice(MARK.length));
  if (typeof value === 'object' && value)
    for (const [name, member] of Object.entries(value)) setMember(value, name, withBigints(member));
  return value;
}
