// JSON.stringify, but refusing whatever it would silently change or drop.

import { randomUUID } from 'node:crypto';
import { InputError } from '../../shared/errors.ts';
import { printable } from '../../shared/key.ts';

/** No text has this, so it can stand for something else. */
export const MARK = randomUUID();
/** Python's parser stops near this depth. */
const MAX_DEPTH = 1000;
const MARKED = new RegExp(`"${MARK}([^"]*)"`, 'g');

/**
 * `what` names the value in an error. `refined` is for what a schema or a transform gives: a Date becomes its ISO text, a bigint its
 * digits, a member that is undefined is left out, and a number among `spellings` is written so.
 */
export function stringifyExactly(
  value: unknown,
  what: () => string,
  refined?: { spellings?: Map<number, string> },
): Buffer {
  const path: (string | number)[] = [];
  const ancestors: object[] = [];
  let hasOwnSpelling = false;
  const refuse = (found: string, advice = ''): never => {
    const where = path
      .slice(0, 12)
      .map((step) => (typeof step === 'number' ? `[${step}]` : `.${printable(step)}`));
    const problem = path.length === 0 ? `is ${found}` : `holds ${found} at ${where.join('')}`;
    throw new InputError(`${what()} ${problem}, which JSON can't keep${advice}`, 'invalid_value');
  };
  /** How a number is written, where JSON.stringify would write it otherwise. */
  const spellingOf = (item: unknown): string | undefined => {
    if (typeof item === 'bigint') return String(item);
    return typeof item === 'number'
      ? (refined?.spellings?.get(item) ?? (Object.is(item, -0) ? '-0' : undefined))
      : undefined;
  };

  function check(item: unknown): void {
    if (item === null || typeof item === 'string' || typeof item === 'boolean') return;
    if (typeof item === 'number' || (refined && typeof item === 'bigint')) {
      if (spellingOf(item) !== undefined) hasOwnSpelling = true;
      else if (!Number.isFinite(item)) refuse(String(item));
    } else if (typeof item !== 'object') refuse(item === undefined ? 'undefined' : `a ${typeof item}`);
    else if (!(refined && item instanceof Date)) checkMembers(item as Record<string, unknown>);
    else if (Number.isNaN(item.getTime())) refuse('an invalid Date');
  }

  function checkMembers(item: Record<string, unknown>): void {
    if (ancestors.includes(item)) refuse('a reference to itself');
    if (path.length >= MAX_DEPTH) refuse(`more than ${MAX_DEPTH} levels`);
    for (const symbol of Object.getOwnPropertySymbols(item))
      if (Object.prototype.propertyIsEnumerable.call(item, symbol))
        refuse('an object with a symbol for a name');
    const names = Object.keys(item);
    const array = Array.isArray(item) && item;
    const prototype = Object.getPrototypeOf(item);
    // A plain object's prototype has none of its own. This holds for objects from other realms too.
    if (array ? 'toJSON' in array : prototype !== null && Object.getPrototypeOf(prototype) !== null)
      refuse(
        `an instance of ${item.constructor?.name || 'a class'}`,
        '; convert it to plain objects, arrays or strings',
      );
    ancestors.push(item);
    for (let i = 0; i < (array || names).length; i++) {
      const name = array ? i : names[i];
      if (typeof item[name] === 'string') continue;
      path.push(name);
      if (array || !refined || item[name] !== undefined) check(item[name]);
      path.pop();
    }
    ancestors.pop();
    if (array && names.length !== array.length) refuse('an array with named members');
  }

  check(value);
  if (!hasOwnSpelling) return Buffer.from(JSON.stringify(value));
  const marked = JSON.stringify(value, (_, item) =>
    spellingOf(item) === undefined ? item : MARK + spellingOf(item),
  );
  return Buffer.from(marked.replace(MARKED, '$1'));
}

export function stringifyMetadata(metadata: unknown): Buffer {
  const json = stringifyExactly(metadata, () => 'the metadata');
  if (json[0] === 0x7b) return json;
  throw new InputError('the metadata must be a JSON object', 'invalid_value');
}

/** UTF-8 has no form for half a surrogate pair, but JSON has an escape for it. */
export function fromJsonString(text: string): Buffer {
  return Buffer.from(text.replace(/\p{Cs}/gu, (half) => JSON.stringify(half).slice(1, -1)));
}
