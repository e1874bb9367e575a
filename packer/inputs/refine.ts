// The options `schema` and `transform`. Both may be async, and readers aren't, so rows wait in a temporary file until
// all have been read. Then each passes through both, and only what comes out is indexed and stored.

import type { StandardSchemaV1 } from '@standard-schema/spec';
import { formatCount } from '../../shared/amounts.ts';
import { fromUtf8 } from '../../shared/bytes.ts';
import { InputError, messageOf } from '../../shared/errors.ts';
import { CHAR } from '../../shared/json/scanner.ts';
import {
  decodeKey,
  type EncodedKey,
  encodeGivenKey,
  identityOf,
  type KeyOrPath,
  nameOfValue,
  printable,
} from '../../shared/key.ts';
import { RULE_FILES } from '../../shared/site-rules.ts';
import { AppendFile } from '../files/append-file.ts';
import { type Batch, rowsIn } from '../rows/batch.ts';
import { formatPlace, inputError, type Place } from '../rows/place.ts';
import { isNoindex } from './content/marks.ts';
import type { Importer } from './importer.ts';
import { type Exact, parseExactly } from './json/long-numbers.ts';
import { stringifyExactly } from './json/stringify.ts';
import { itemsOf, withMember } from './json/value.ts';
import { AS_IT_IS } from './row-maker.ts';

const FAULTS_TO_SHOW = 20;
const BIGINT_NOTE =
  ' (a whole number above 2^53 is a bigint here, which z.coerce.string() takes with all its digits)';

export interface Entry<Value = unknown> {
  key: string[];
  value: Value;
}

type Made<Value> = { key: KeyOrPath; value: Value };
/** An entry to store, several, or nothing. */
export type Transformed<Value = unknown> = Made<Value> | readonly Made<Value>[] | undefined;

export interface RefineOptions<Checked = unknown> {
  /** Any Standard Schema, such as Zod's, Valibot's or ArkType's. Each value is checked, and the schema's output is stored. */
  schema?: StandardSchemaV1<unknown, Checked>;
  /** Runs on each entry after the schema. Indexes see what it gives. */
  transform?(entry: Entry<Checked>): Transformed | Promise<Transformed>;
}

export const REFINE_OPTIONS = ['schema', 'transform'] as const;

export function checkRefineOptions({ schema, transform }: RefineOptions): void {
  if (schema !== undefined && typeof schema?.['~standard']?.validate !== 'function')
    throw new InputError("schema must be a Standard Schema, such as Zod's z.object({ … })");
  if (transform !== undefined && typeof transform !== 'function')
    throw new InputError('transform must be a function, such as ({ key, value }) => ({ key, value })');
}

export type Refined = Pick<Refiner, 'dropped' | 'movesTo'>;

export class Refiner {
  readonly #options: RefineOptions;
  readonly #movedTo: EncodedKey | undefined;
  readonly #spool: AppendFile;
  readonly #batches: { offset: number; length: number; origins: string[] }[] = [];
  /** The keys, without the prefix, that the transform has left out or has taken from the folder where they were. */
  readonly dropped: EncodedKey[] = [];
  /** The folder that it has put each key into, or null once it has done anything else to one. */
  movesTo: EncodedKey | null | undefined;
  readonly #faults = { values: 0, lines: 0, first: [] as string[] };

  /** `movedTo` is the folder that the transform has put each key into until now, if that is known. */
  constructor(options: RefineOptions, folder: string, movedTo?: EncodedKey) {
    this.#movedTo = movedTo;
    checkRefineOptions(options);
    this.#options = options;
    this.#spool = AppendFile.scratch(folder);
  }

  addBatch({ bytes, origins }: Batch): void {
    this.#batches.push({ offset: this.#spool.size, length: bytes.length, origins });
    this.#spool.append(bytes);
  }

  /** Adds what comes out to `importer`. */
  async refineInto(importer: Importer): Promise<void> {
    const { options, job } = importer;
    let added = 0;
    const add = (key: EncodedKey, bytes: Uint8Array, place: Place): void => {
      importer.addEncoded(key, { bytes, nonFinite: false }, place, AS_IT_IS);
      added++;
    };
    for (const { offset, length, origins } of this.#batches) {
      for (const { key, json, place } of rowsIn({ bytes: this.#spool.read(offset, length), origins })) {
        const given = key.slice(options.prefix.length);
        const isRule = options.files && RULE_FILES.some((name) => key.startsWith(`${name}\0`));
        try {
          if (isRule) add(given, json, place);
          else for (const made of await this.#refine(given, json, place, importer)) add(...made, place);
        } catch (error) {
          importer.skip(error);
        }
        await job.advance(0);
      }
    }
    importer.flush();
    this.#throwFaults();
    if (added === 0) importer.checkNoneFailed();
  }

  close(): void {
    this.#spool.close();
  }

  async #refine(
    key: EncodedKey,
    json: Uint8Array,
    place: Place,
    importer: Importer,
  ): Promise<[EncodedKey, Uint8Array][]> {
    const kept = place.line === 0 ? importer.memory?.refined : undefined;
    const known = kept?.get(key);
    const isKnown = known && Buffer.compare(known.json, json) === 0;
    const rows = isKnown ? known.rows : await this.#run(key, json, place, importer);
    if (!rows) return [];
    if (!isKnown) kept?.set(key, { json: new Uint8Array(json), rows });
    const was = this.#movedTo;
    if (!rows.some(([own]) => was === undefined || identityOf(own) === identityOf(was + key)))
      this.dropped.push(key);
    for (const [own] of rows) {
      const [from, to] = [identityOf(key), identityOf(own)];
      const folder = `\0${to}`.endsWith(`\0${from}`) ? to.slice(0, -from.length) : null;
      this.movesTo = this.movesTo === undefined || this.movesTo === folder ? folder : null;
    }
    return rows;
  }

  /** Gives nothing once the schema has refused a value. */
  async #run(
    key: EncodedKey,
    json: Uint8Array,
    place: Place,
    importer: Importer,
  ): Promise<[EncodedKey, Uint8Array][] | undefined> {
    const { schema, transform = (entry) => entry } = this.#options;
    const exact = parseExactly(json, place);
    let { value } = exact;
    const isHidden = isNoindex(value);
    if (schema) {
      const result = await inUsersCode('schema', place, () => schema['~standard'].validate(value));
      if (result.issues) return this.#noteFaults(result.issues, place, importer);
      value = result.value;
    }
    // Once a value has failed, the rest are only checked.
    if (this.#faults.values > 0) return undefined;
    const made = await inUsersCode('transform', place, () => transform({ key: decodeKey(key), value }));
    return [made ?? []].flat().map((entry) => rowOf(entry, place, exact, isHidden));
  }

  #noteFaults(issues: readonly StandardSchemaV1.Issue[], place: Place, importer: Importer): undefined {
    const lines = issues.map(({ path = [], message }) => {
      const field = path.map((step) => String(typeof step === 'object' ? step.key : step)).join('.');
      return `${formatPlace(place)}: ${printable(field ? `${field}: ${message}` : message)}${/bigint/i.test(message) ? BIGINT_NOTE : ''}`;
    });
    if (importer.options.onError === 'skip') throw new InputError(lines[0], 'invalid_value');
    const faults = this.#faults;
    faults.values++;
    faults.lines += lines.length;
    faults.first.push(...lines.slice(0, FAULTS_TO_SHOW - faults.first.length));
  }

  #throwFaults(): void {
    const { values, lines, first } = this.#faults;
    if (values === 0) return;
    const more = lines > first.length ? [`and ${formatCount(lines - first.length, 'more fault')}`] : [];
    throw new InputError(
      [`the schema refuses ${formatCount(values, 'value')}:`, ...first, ...more].join('\n  '),
      'invalid_value',
    );
  }
}

async function inUsersCode<T>(option: string, place: Place, run: () => T | Promise<T>): Promise<T> {
  try {
    return await run();
  } catch (cause) {
    throw Object.assign(inputError(place, `the ${option} threw: ${printable(messageOf(cause))}`), { cause });
  }
}

/** `isHidden` tells that the source had noindex. Search is made from stored values, so they must keep that mark. */
function rowOf(
  entry: Made<unknown>,
  place: Place,
  exact: Exact,
  isHidden: boolean,
): [EncodedKey, Uint8Array] {
  if (!('key' in Object(entry) && 'value' in entry))
    throw inputError(place, 'the transform must give { key, value }, an array of those, or undefined');
  let key: EncodedKey;
  try {
    key = encodeGivenKey(entry.key);
  } catch (error) {
    throw inputError(place, `the transform gave a bad key: ${messageOf(error)}`, 'invalid_key');
  }
  const json = stringifyExactly(entry.value, () => `${formatPlace(place)}: ${nameOfValue(key)}`, exact);
  return [key, isHidden && !isNoindex(entry.value) ? withNoindex(json) : json];
}

/** Search finds text in an object, and in the objects of an array. */
function withNoindex(json: Uint8Array): Uint8Array {
  if (json[0] === CHAR.openBrace) return withMember(json, 'noindex', 'true');
  if (json[0] !== CHAR.openBracket) return json;
  return Buffer.from(`[${itemsOf(json).map((item) => fromUtf8(withNoindex(item)))}]`);
}
