import { JsonScanner } from '../../shared/json/scanner.ts';
import { compact } from '../../shared/json/text.ts';
import {
  type EncodedKey,
  encodeKey,
  formatEncoded,
  formatKey,
  type Key,
  prefixesOf,
  printable,
} from '../../shared/key.ts';
import type { Output } from '../files/output.ts';
import type { Job } from '../job.ts';
import { KeyCounter, nonFiniteWarning } from '../rows/limits.ts';
import { formatPlace, type Place } from '../rows/place.ts';
import { Skipped } from './folder/skipped.ts';
import { eachMember, type Json, takeValue } from './json/value.ts';
import type { InputOptions } from './options.ts';
import { memberAt, missingField } from './records/fields.ts';
import { SecondaryIndexes } from './records/secondary-indexes.ts';
import { type Chunks, readBytes } from './text/bytes.ts';
import { toUtf8Chunks } from './text/encoding.ts';
import { cleanText, startOf } from './text/lines.ts';
import { checkedUtf8 } from './text/utf8.ts';

export interface RowSink {
  /** A record that is only in indexes has no `key`. */
  add(key: EncodedKey | undefined, json: Uint8Array, place: Place, indexKeys: readonly EncodedKey[]): void;
}

/** What every kind of input hands its values to. It applies the options that they have in common. */
export class Importer {
  readonly options: InputOptions;
  readonly job: Job;
  readonly output: Output;
  readonly skipped = new Skipped();
  /** A folder from `unpack` may have been edited since. */
  hasReadFolder = false;
  /** The metadata of the inputs so far. */
  metadata: Uint8Array = Buffer.from('{}');
  /** How many keys the inputs have given, those that --remove leaves out among them. */
  keysSeen = 0;
  readonly indexing = new SecondaryIndexes();
  readonly #sink: RowSink;
  /** The first warning of each kind. */
  readonly #warnings = new Map<string, string>();
  readonly #nonFinite = new KeyCounter();
  readonly #unmatched: Set<EncodedKey>;
  readonly #unusedGlobs: Set<string>;

  constructor(sink: RowSink, output: Output, options: InputOptions, job: Job) {
    this.#sink = sink;
    this.output = output;
    this.options = options;
    this.job = job;
    this.#unmatched = new Set(options.remove);
    this.#unusedGlobs = new Set(options.text.map(({ glob }) => glob));
  }

  /** Runs the reading of one input. One without keys is often a failed export, so it earns a warning. */
  async take(name: string, read: () => Promise<void>): Promise<void> {
    const [keysBefore, unreadBefore] = [this.keysSeen, this.skipped.unread];
    await read();
    if (this.keysSeen > keysBefore) return;
    const advice = this.skipped.unread > unreadBefore ? `; ${this.skipped.advice}` : '';
    this.warn(`empty ${name}`, `${printable(name)} holds no keys${advice}`);
  }

  /** Warns of input that is valid but may not mean what its author did. Only the first of a kind is kept. */
  warn(kind: string, warning: string | (() => string)): void {
    if (!this.#warnings.has(kind))
      this.#warnings.set(kind, typeof warning === 'string' ? warning : warning());
  }

  /** For an input that has no records, and whose keys come from elsewhere. */
  warnOfRecordFlags(input: string): void {
    const { fields, records, columns } = this.options;
    for (const [flag, given] of Object.entries({ key: fields.key, records, columns }))
      if (given) this.warn(flag, `--${flag} doesn't apply to ${input}`);
  }

  /** Whether a --text glob matches. */
  isText(path: string): boolean {
    const matching = this.options.text.filter(({ matches }) => matches(path));
    for (const { glob } of matching) this.#unusedGlobs.delete(glob);
    return matching.length > 0;
  }

  /** A file's JSON text, which is UTF-8 by its standard. The JSON scanner checks that. */
  readJsonText(path: string, encoding = this.options.encoding ?? 'utf-8'): Chunks {
    return this.#readText(path, encoding);
  }

  /** A table or a text file as checked UTF-8, from whatever encoding it was saved in. */
  readPlainText(path: string): Chunks {
    return checkedUtf8(this.#readText(path, this.options.encoding), startOf(path));
  }

  #readText(path: string, encoding: string | undefined): Chunks {
    const bytes = readBytes(path, this.job, this.output);
    return cleanText(toUtf8Chunks(bytes, encoding, startOf(path), (kind, text) => this.warn(kind, text)));
  }

  /** Adds a key that was read from a file, or made from a file's name. */
  add(key: Key, json: Json, place: Place, fields = this.options.fields): void {
    const encoded = encodeKey(key);
    if (/[\x80-\xff]/.test(encoded) && key.some((segment) => segment.normalize() !== segment)) {
      this.warn(
        'decomposed',
        () =>
          `${formatPlace(place)}: the key ${formatKey(key)} has an accent as a character of its own, as macOS can write names, so the same word as keyboards type it won't find it; rename it in the composed form (NFC)`,
      );
    }
    this.addEncoded(encoded, json, place, fields);
  }

  /** A record that is only in indexes has no key. */
  addEncoded(given: EncodedKey | undefined, record: Json, place: Place, fields = this.options.fields): void {
    const { prefix, nan } = this.options;
    const key = given === undefined ? undefined : prefix + given;
    this.keysSeen++;
    if (key !== undefined && (this.#isRemoved(key) || this.indexing.remakes(key, fields))) return;
    const indexKeys = this.indexing.keysOf(key, record.bytes, fields, place);
    const kept = indexKeys.length > 0 ? indexKeys.filter((one) => !this.#isRemoved(one)) : indexKeys;
    const { bytes, nonFinite } = fields.value === undefined ? record : valueIn(record, fields.value, place);
    if (nonFinite && nan === 'keep') this.#nonFinite.add(key ?? indexKeys[0]);
    this.#sink.add(key, nonFinite && nan === 'null' ? compact(bytes, true) : bytes, place, kept);
  }

  /** Whether --remove leaves the key out, for an input that is better not read at all then. */
  leavesOut(given: EncodedKey): boolean {
    const isRemoved = this.#isRemoved(this.options.prefix + given);
    if (isRemoved) this.keysSeen++;
    return isRemoved;
  }

  /** Merges member by member, a later input winning. One input's metadata stays as written. */
  mergeMetadata(object: Uint8Array): void {
    const added = this.indexing.takeNote(compact(object), this.options.prefix);
    if (added.length === 2) return;
    if (this.metadata.length === 2) {
      this.metadata = added;
      return;
    }
    const members = new Map<string, string>();
    for (const source of [this.metadata, added]) {
      eachMember(source, (name, { bytes }) =>
        members.set(name, `${JSON.stringify(name)}:${Buffer.from(bytes)}`),
      );
    }
    this.metadata = Buffer.from(`{${[...members.values()].join(',')}}`);
  }

  warnings(): string[] {
    const unmatched = [...this.#unmatched].map((key) => `--remove ${formatEncoded(key)} matched no key`);
    const unused = [...this.#unusedGlobs].map(
      (glob) =>
        `--text ${printable(glob)} matched no file; a glob with a slash starts inside the input folder`,
    );
    return [...this.#nonFinite.warn(nonFiniteWarning), ...unmatched, ...unused, ...this.#warnings.values()];
  }

  /** Looks the key and each folder above it up, so the time doesn't grow with the number of removals. */
  #isRemoved(key: EncodedKey): boolean {
    const { remove } = this.options;
    if (remove.size === 0) return false;
    const removers = prefixesOf(key).filter((prefix) => remove.has(prefix));
    for (const prefix of removers) this.#unmatched.delete(prefix);
    return removers.length > 0;
  }
}

function valueIn(record: Json, field: string, place: Place): Json {
  const json = memberAt(record.bytes, field, place);
  if (!json) throw missingField(record.bytes, field, '--value', place);
  return takeValue(new JsonScanner(json));
}
