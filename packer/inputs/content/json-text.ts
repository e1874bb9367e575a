// What the YAML and TOML readers share: numbers as JSON writes them, and the places of their errors.
import type { InputError } from '../../../shared/errors.ts';
import { inputError, type Place, placeAfter } from '../../rows/place.ts';

/** A number in YAML's or TOML's spelling, as JSON with the same digits. Hex, octal and binary become decimal. */
export function numberText(written: string): string {
  const text = written.replaceAll('_', '').replace(/^\+/, '');
  if (/^0[xob]/.test(text)) return BigInt(text).toString();
  if (/nan$/i.test(text)) return 'NaN';
  if (/inf$/i.test(text)) return text.startsWith('-') ? '-Infinity' : 'Infinity';
  return text.replace(/^(-?)\./, (_, sign) => `${sign}0.`).replace(/\.(?!\d)/, '.0');
}

/** `members` holds each member's JSON text. */
export function objectText(members: Iterable<[string, string]>): string {
  return `{${Array.from(members, ([name, json]) => `${JSON.stringify(name)}:${json}`).join(',')}}`;
}

/** An error at `offset` in `text`, which starts at `start`. */
export function errorAt(text: string, start: Place, offset: number, problem: string): InputError {
  return inputError(placeAfter(start, Buffer.from(text.slice(0, Math.max(offset, 0)))), problem);
}
