// JSON.stringify, but refusing whatever it would silently change or drop.

import { InputError } from '../../../shared/errors.ts';
import { printable } from '../../../shared/key.ts';
import type { Exact } from './long-numbers.ts';

/** Python's parser stops near this depth. */
const MAX_DEPTH = 1000;

/**
 * `what` names the value in an error. `refined` is for what a schema or a transform gives: a Date becomes its ISO text, a bigint its
 * digits, a member that is undefined is left out, and a number among `spellings` is written so.
 */
export function stringifyExactly(
  value: unknown,
  what: () => string,
  refined?: Pick<Exact, 'spellings'>,
): Buffer {
  const path: (string | number)[] = [];
  const ancestors = new Set<object>();
  const refuse = (found: string, advice = ''): never => {
    const where = path
      .slice(0, 12)
      .map((step) => (typeof step === 'number' ? `[${step}]` : `.${printable(step)}`));
    const problem = path.length === 0 ? `is ${found}` : `holds ${found} at ${where.join('')}`;
    throw new InputError(`${what()} ${problem}, which JSON can't keep${advice}`, 'invalid_value');
  };
  const member = (name: string | number, item: unknown): string => {
    path.push(name);
    const text = write(item);
    path.pop();
    return text;
  };

  function write(item: unknown): string {
    if (item === null || typeof item === 'string' || typeof item === 'boolean') return JSON.stringify(item);
    if (typeof item === 'number')
      return (
        refined?.spellings?.get(item) ??
        (Object.is(item, -0) ? '-0' : Number.isFinite(item) ? String(item) : refuse(String(item)))
      );
    if (refined && typeof item === 'bigint') return String(item);
    if (typeof item !== 'object') return refuse(item === undefined ? 'undefined' : `a ${typeof item}`);
    if (refined && item instanceof Date)
      return Number.isNaN(item.getTime()) ? refuse('an invalid Date') : JSON.stringify(item);
    if (ancestors.has(item)) refuse('a reference to itself');
    if (path.length >= MAX_DEPTH) refuse(`more than ${MAX_DEPTH} levels`);
    if (
      Object.getOwnPropertySymbols(item).some((symbol) =>
        Object.prototype.propertyIsEnumerable.call(item, symbol),
      )
    ) {
      refuse('an object with a symbol for a name');
    }
    ancestors.add(item);
    const text = Array.isArray(item) ? writeArray(item) : writeObject(item);
    ancestors.delete(item);
    return text;
  }

  function writeArray(array: unknown[]): string {
    const text = `[${Array.from(array, (item, i) => member(i, item)).join(',')}]`;
    return Object.keys(array).length === array.length ? text : refuse('an array with named members');
  }

  function writeObject(object: object): string {
    // A plain object's prototype has none of its own. This holds for objects from other realms too.
    const prototype = Object.getPrototypeOf(object);
    if (prototype !== null && Object.getPrototypeOf(prototype) !== null) {
      refuse(
        `an instance of ${object.constructor?.name || 'a class'}`,
        '; convert it to plain objects, arrays or strings',
      );
    }
    return `{${Object.entries(object)
      .filter(([, item]) => !refined || item !== undefined)
      .map(([name, item]) => `${JSON.stringify(name)}:${member(name, item)}`)
      .join(',')}}`;
  }

  return Buffer.from(write(value));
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
