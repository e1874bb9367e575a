// Results that are kept between builds, each for as long as its input is the same.
import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { deserialize, serialize } from 'node:v8';
import { InputError, messageOf } from '../../shared/errors.ts';

/** Each result is serialised, so that no caller can change it for the next. */
type Results = Map<string, { bytes: Uint8Array; isAsync: boolean }>;

export class ResultCache {
  hasChanged = false;
  readonly #path: string | undefined;
  #loaded: Results | undefined;
  readonly #used = new Set<string>();

  constructor(path?: string) {
    this.#path = path;
  }

  /** A file that is absent or unreadable only costs time. */
  get #results(): Results {
    try {
      this.#loaded ??= new Map(this.#path ? deserialize(readFileSync(this.#path)) : []);
    } catch {
      this.#loaded = new Map();
    }
    return this.#loaded;
  }

  /** It gives a promise if `make` does. */
  get<T>(input: unknown, make: () => T): T {
    const name = hash('sha256', typeof input === 'string' ? `"${input}` : textOf(input), 'base64');
    const known = this.#results.get(name);
    this.#used.add(name);
    if (known)
      return known.isAsync ? (Promise.resolve(deserialize(known.bytes)) as T) : deserialize(known.bytes);
    const keep = (value: unknown, isAsync: boolean): unknown => {
      try {
        this.keep(name, serialize(value), isAsync);
      } catch (error) {
        throw new InputError(`cache can keep only data: ${messageOf(error)}`);
      }
      return value;
    };
    const result = make();
    return (result instanceof Promise ? result.then((value) => keep(value, true)) : keep(result, false)) as T;
  }

  /** For a caller that names and serialises its own results. */
  bytesAt(name: string): Uint8Array | undefined {
    this.#used.add(name);
    return this.#results.get(name)?.bytes;
  }

  keep(name: string, bytes: Uint8Array, isAsync = false): void {
    this.#results.set(name, { bytes, isAsync });
    this.hasChanged = true;
  }

  /** After a whole build, what that didn't ask for is of no more use. */
  forgetUnused(): void {
    for (const name of this.#results.keys())
      if (!this.#used.has(name)) this.hasChanged = this.#results.delete(name);
  }

  toBytes(): Uint8Array {
    this.hasChanged = false;
    return serialize(this.#results);
  }
}

function textOf(input: unknown): string {
  return inspect(input, {
    depth: null,
    maxArrayLength: null,
    maxStringLength: null,
    customInspect: false,
    breakLength: Infinity,
    getters: true,
  });
}
