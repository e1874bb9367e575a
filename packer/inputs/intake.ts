import { basename } from 'node:path';
import { compact } from '../../shared/json/text.ts';
import { type EncodedKey, encodeKey, formatEncoded, type Key, printable } from '../../shared/key.ts';
import type { Job } from '../job.ts';
import type { Place } from '../place.ts';
import { nonFiniteWarning, Tally } from '../writer/limits.ts';
import type { Writer } from '../writer/writer.ts';
import type { Chunks } from './bytes.ts';
import { eachMember, type Json } from './json-value.ts';
import type { InputOptions } from './options.ts';
import { readText } from './text.ts';

const SKIPPED_EXAMPLES = 3;

/** What every kind of input hands its values to. It applies the options that they have in common. */
export class Intake {
  readonly options: InputOptions;
  readonly job: Job;
  readonly outputPath: string;
  readonly outputName: string;
  readonly skipped = { count: 0, examples: [] as string[] };
  /** The metadata of the inputs so far. */
  metadata: Uint8Array = Buffer.from('{}');
  readonly #writer: Writer;
  /** The first warning of each kind. */
  readonly #doubts = new Map<string, string>();
  #keysSeen = 0;
  readonly #nonFinite = new Tally();
  readonly #unmatched: Set<EncodedKey>;
  readonly #unusedGlobs: Set<string>;

  constructor(writer: Writer, outputPath: string, options: InputOptions, job: Job) {
    this.#writer = writer;
    this.outputPath = outputPath;
    this.outputName = basename(outputPath);
    this.options = options;
    this.job = job;
    this.#unmatched = new Set(options.remove);
    this.#unusedGlobs = new Set(options.text.map(({ glob }) => glob));
  }

  /** Runs the reading of one input. One without keys is often a failed export, so it earns a warning. */
  async take(name: string, read: () => Promise<void>): Promise<void> {
    const before = this.#keysSeen;
    await read();
    if (this.#keysSeen === before) this.doubt(`empty ${name}`, `${printable(name)} holds no keys`);
  }

  /** Warns of input that is valid but may not mean what its author did. */
  doubt(kind: string, warning: string): void {
    if (!this.#doubts.has(kind)) this.#doubts.set(kind, warning);
  }

  /** Whether a --text glob matches. */
  isText(path: string): boolean {
    const matching = this.options.text.filter(({ matches }) => matches(path));
    for (const { glob } of matching) this.#unusedGlobs.delete(glob);
    return matching.length > 0;
  }

  readText(path: string): Chunks {
    return readText(path, this.options.encoding, this.job);
  }

  add(key: Key, json: Json, place: Place): void {
    this.addEncoded(encodeKey(key), json, place);
  }

  addEncoded(given: EncodedKey, { bytes, nonFinite }: Json, place: Place): void {
    const { prefix, remove, nan } = this.options;
    const key = prefix + given;
    this.#keysSeen++;
    const removers = remove.filter((folder) => key.startsWith(folder));
    for (const folder of removers) this.#unmatched.delete(folder);
    if (removers.length > 0) return;
    if (nonFinite && nan === 'keep') this.#nonFinite.add(key);
    this.#writer.add(key, nonFinite && nan === 'null' ? compact(bytes, true) : bytes, place);
  }

  skip(path: string): void {
    if (this.skipped.count++ < SKIPPED_EXAMPLES) this.skipped.examples.push(path);
  }

  /** Merges member by member, a later input winning. One input's metadata stays as written. */
  mergeMetadata(object: Uint8Array): void {
    const added = compact(object);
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
    return [...this.#nonFinite.warn(nonFiniteWarning), ...unmatched, ...unused, ...this.#doubts.values()];
  }
}
