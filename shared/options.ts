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

/** A warning for each name in `options` that isn't known, since a misspelt option is otherwise lost. */
export function unknownOptions<T extends object>(options: T, known: readonly (keyof T & string)[]): string[] {
  return unknownNames('option', Object.keys(options), known);
}

export function unknownNames(kind: string, names: string[], known: readonly string[]): string[] {
  return names
    .filter((name) => !known.includes(name))
    .map(
      (name) => `the ${kind} ${printable(name)} is unknown, and was ignored; ${nearestAdvice(name, known)}`,
    );
}

export function nearestAdvice(name: string, known: readonly string[]): string {
  const meant = nearest(name, known);
  return meant ? `did you mean ${meant}?` : `the known ones are ${known.join(', ')}`;
}

const warned = new Set<string>();

/** Logs each warning the first time that it comes up. */
export function warnOnce(warnings: string[]): void {
  for (const warning of warnings) {
    if (!warned.has(warning)) console.warn(`pds-edge: ${warning}`);
    warned.add(warning);
  }
}

function nearest(name: string, known: readonly string[]): string | undefined {
  const bare = (text: string): string => text.toLowerCase().replace(/[-_]/g, '');
  const distances = known.map((candidate) => leven(bare(name), bare(candidate)));
  const least = Math.min(...distances);
  return least <= 2 ? known[distances.indexOf(least)] : undefined;
}
