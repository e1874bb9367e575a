// Checks the options that a caller gives.

import leven from 'leven';
import { InputError } from './errors.ts';
import { printable } from './key.ts';

/** Checks an optional whole-number option. */
export function checkInteger(name: string, value: number | undefined, min: number, max = Infinity): void {
  if (value === undefined || (Number.isSafeInteger(value) && value >= min && value <= max)) return;
  const isUnbounded = max === Infinity && !(Number(value) > Number.MAX_SAFE_INTEGER);
  const range = isUnbounded
    ? `of at least ${min}`
    : `from ${min} to ${Math.min(max, Number.MAX_SAFE_INTEGER)}`;
  throw new InputError(
    `${name} must be a whole number ${range}, not ${typeof value === 'string' ? printable(JSON.stringify(value)) : value}`,
  );
}

/** Checks an optional option that takes one of a few words. */
export function checkChoice(name: string, value: string | undefined, choices: readonly string[]): void {
  if (value !== undefined && !choices.includes(value)) {
    throw new InputError(`${name} must be one of ${choices.join(', ')}, not ${JSON.stringify(value)}`);
  }
}

/** A misspelt option would otherwise be lost, and with it perhaps a filter or a guard. `owner` names what takes them. */
export function checkOptions<T extends object>(
  owner: string,
  options: T,
  known: readonly (keyof T & string)[],
): void {
  if (!isPlainObject(options)) throw new InputError(`the options of ${owner} must be a plain object`);
  const unknown = Object.keys(options).find((name) => !(known as readonly string[]).includes(name));
  if (unknown !== undefined)
    throw new InputError(`${owner} has no option ${printable(unknown)}; ${nearestAdvice(unknown, known)}`);
}

/** False for an array, a Map, a promise or URLSearchParams, whose contents `Object.keys` would miss. */
export function isPlainObject(value: unknown): boolean {
  return Object.prototype.toString.call(value) === '[object Object]';
}

export function nearestAdvice(name: string, known: readonly string[]): string {
  const meant = nearest(name, known);
  return meant ? `did you mean ${meant}?` : `the known ones are ${known.join(', ')}`;
}

export function nearest(name: string, known: readonly string[]): string | undefined {
  const bare = (text: string): string => text.toLowerCase().replace(/[-_]/g, '');
  const distances = known.map((candidate) => leven(bare(name), bare(candidate)));
  const least = Math.min(...distances);
  return least <= 2 ? known[distances.indexOf(least)] : undefined;
}

/** Whether an option has any of the user's code in it. */
export function hasFunction(value: unknown): boolean {
  return (
    typeof value === 'function' ||
    (typeof value === 'object' && value !== null && Object.values(value).some(hasFunction))
  );
}
