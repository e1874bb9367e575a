/// <reference lib="esnext.disposable" preserve="true" />

import { tmpdir } from 'node:os';
import { hasCode, InputError, KeyNotFoundError, StorageError } from '../../../shared/errors.ts';
import type { CompressionMode } from '../../../shared/format/layout.ts';
import type { Spec } from '../../../shared/format/manifest.ts';
import { parseStored, setMember } from '../../../shared/json/parse.ts';
import {
  decodeKey,
  type EncodedKey,
  encodeGivenKey,
  formatEncoded,
  type Key,
  type KeyOrPath,
  keyAfter,
  nameOfValue,
  prefixesOf,
  rangeUnder,
} from '../../../shared/key.ts';
import { checkOptions } from '../../../shared/options.ts';
import { kindOf } from '../../../shared/reader/folders.ts';
import type { Cursor, Table } from '../../../shared/table/table.ts';
import { recordsAfter } from '../../derived/records.ts';
import { checkEditable, checkRemovable, keyCheckFor, specsAfter } from '../../derived/specs.ts';
import { isPresent } from '../../files/errors.ts';
import { Output } from '../../files/output.ts';
import { JOB_OPTIONS, Job, type JobOptions } from '../../job.ts';
import { NO_RECIPE, policyOf } from '../../recipe/recipe.ts';
import { checkLimits } from '../../rows/limits.ts';
import { wholeOf } from '../../rows/place.ts';
import { stringifyExactly, stringifyMetadata } from '../../rows/stringify.ts';
import { DEFAULT_DICTIONARY_BYTES, type WriteSettings, writeSettingsFrom } from '../../writer/options.ts';
import { Writer, type WriteSummary } from '../../writer/writer.ts';
import { save } from '../save.ts';
import { type OpenFile, openFile } from './opened.ts';
import { UnsavedChanges } from './unsaved-changes.ts';

export interface PdsOptions {
  /** Default `zstd_dict`. */
  compressionMode?: CompressionMode;
  /** The bytes of values to train on. Default 100 times `dictTargetSize`. */
  dictSampleSize?: number;
  /** The largest dictionary to train. Default 112,640 bytes. */
  dictTargetSize?: number;
  /** Whether to save a dense archive, which python-pds can't read. Default: whether the open file is one. */
  dense?: boolean;
}

/** A folder's members by name: `true` for a value. */
export interface KeyTree {
  [segment: string]: KeyTree | true;
}

const NO_METADATA = Buffer.from('{}');

/**
 * A store to edit and save, like python-pds's class. Calls take effect in the order they are made,
 * whether or not each is awaited.
 */
export class PDS implements AsyncDisposable {
  /** These four govern the next `save`. */
  compressionMode: CompressionMode;
  dictSampleSize: number | undefined;
  dictTargetSize: number;
  dense: boolean | undefined;

  #opened: OpenFile | undefined;
  #changes = new UnsavedChanges(tmpdir());
  /** Metadata that was set since the file was opened, as of the call whose turn it is. */
  #metadata: Uint8Array | undefined;
  /** The last `setMetaData`, while it still waits for its turn. */
  #waitingMetadata: Uint8Array | undefined;

  #queue: Promise<unknown> = Promise.resolve();
  #disposed = false;

  constructor(options: PdsOptions = {}) {
    checkOptions('PDS', options, ['compressionMode', 'dictSampleSize', 'dictTargetSize', 'dense']);
    this.compressionMode = options.compressionMode ?? 'zstd_dict';
    this.dictSampleSize = options.dictSampleSize;
    this.dictTargetSize = options.dictTargetSize ?? DEFAULT_DICTIONARY_BYTES;
    this.dense = options.dense;

    this.#settings();
  }

  /** The mode that the open file was written in. */
  get fileMode(): CompressionMode | undefined {
    return this.#base?.info.mode;
  }

  /** A copy of the metadata. */
  get metaData(): Record<string, unknown> {
    return parseStored(this.#waitingMetadata ?? this.#currentMetadata, 'the metadata') as Record<
      string,
      unknown
    >;
  }

  setMetaData(metadata: Record<string, unknown>): void {
    const json = stringifyMetadata(metadata);
    this.#enqueue(async () => {
      this.#metadata = json;
      if (this.#waitingMetadata === json) this.#waitingMetadata = undefined;
    });
    this.#waitingMetadata = json;
  }

  /**
   * Replaces the store's contents with an archive's. With `keepChanges`, unsaved changes stay, on top of
   * that archive. If it fails, the store stays as it was.
   */
  async open(location: string | URL, options: { keepChanges?: boolean } = {}): Promise<this> {
    checkOptions('open', options, ['keepChanges']);
    return this.#enqueue(async () => {
      await this.#replaceFile(await openFile(location));
      if (options.keepChanges) await this.#hideConflicts();
      else this.#dropChanges();
      return this;
    });
  }

  /** Adds a value, or replaces the one at `key`. The value is copied at once. */
  async addKey(key: KeyOrPath, value: unknown): Promise<void> {
    const encoded = encodeGivenKey(key);
    const json = stringifyExactly(value, () => nameOfValue(encoded));
    checkLimits(encoded, json.length, wholeOf('addKey'));
    return this.#enqueue(async () => {
      const specs = this.#specs;
      checkEditable(specs, encoded);
      if (specs.length > 0) keyCheckFor(specs)({ key: encoded, place: wholeOf('addKey') });
      for (const prefix of prefixesOf(encoded)) {
        const kind = await this.#kindOf(prefix);
        if (!kind) break;
        if (kind === (prefix === encoded ? 'folder' : 'value')) {
          throw new InputError(
            `can't add ${formatEncoded(encoded)}: ${formatEncoded(prefix)} is a ${kind}; remove it first`,
            'key_conflict',
          );
        }
      }
      this.#changes.add(encoded, json);
    });
  }

  /** The value at `key` or, for a folder, its "" member. */
  async readKey<T = unknown>(key: KeyOrPath): Promise<T> {
    const asked = encodeGivenKey(key);
    return this.#enqueue(async () => {
      let encoded = asked;
      let kind = await this.#kindOf(encoded);
      for (; kind === 'folder'; kind = await this.#kindOf(encoded)) encoded += '\0';
      if (!kind && encoded === asked) throw absent(asked);
      if (!kind)
        throw new KeyNotFoundError(`${formatEncoded(asked)} is a folder, not a value`, 'key_is_folder');
      const found = this.#changes.kindOf(encoded)
        ? { bytes: this.#changes.read(encoded) }
        : await (this.#base as Table).get(encoded);
      if (typeof found === 'string') throw absent(asked);
      return parseStored(found.bytes, nameOfValue(asked)) as T;
    });
  }

  /** Removes a value, or a folder with all below it. A folder goes when its last key does. */
  async removeKey(key: KeyOrPath): Promise<void> {
    const encoded = encodeGivenKey(key);
    return this.#enqueue(async () => {
      const specs = this.#specs;
      const endsIndex = specsAfter(specs, new Set([encoded])).length < specs.length;
      checkRemovable(specs, [encoded]);
      if (!endsIndex && !(await this.#kindOf(encoded))) throw absent(encoded);
      if (!endsIndex) checkEditable(specs, encoded);
      this.#changes.remove(encoded);
      this.#changes.hide(encoded);
    });
  }

  /** A copy of the hierarchy of keys. */
  async getKeys(): Promise<KeyTree> {
    return this.#enqueue(async () => {
      const tree: KeyTree = {};
      for await (const { key } of this.#remaining('')) addToTree(tree, decodeKey(key));
      for (const key of this.#changes.keys()) addToTree(tree, decodeKey(key));
      return tree;
    });
  }

  /** Writes the store to a file, which may be the open one. The store stays usable, whatever happens. */
  async save(path: string, options: JobOptions = {}): Promise<WriteSummary> {
    checkOptions('save', options, JOB_OPTIONS);
    const [given, isAsked] = [this.#settings(), this.dense !== undefined];
    return this.#enqueue(async () => {
      const settings = isAsked ? given : { ...given, dense: this.#base?.info.dense ?? false };
      const job = new Job(options);
      const output = new Output(path);
      const writer = new Writer(output.folder, settings, job);
      const [base, stored] = [this.#base, this.#opened?.recipe ?? NO_RECIPE];
      try {
        const remove = this.#changes.hidden;
        const recipe = { ...stored, derived: this.#specs };
        job.begin('reading');
        const eachStored = base && recordsAfter(base, stored, { rows: () => [], remove });
        await eachStored?.(({ key, value, place }) => {
          writer.add(key, value(), place);
          return job.advance(value().length);
        });
        for (const key of this.#changes.keys()) {
          const json = this.#changes.read(key);
          writer.add(key, json, wholeOf('addKey'));
          await job.advance(json.length);
        }
        const location = this.#opened?.location ?? '';
        const replacesOpenFile = isPresent(location) && output.isSameFile(location);
        const summary = await save(writer, this.#currentMetadata, output, recipe, {
          asked: [],
          policy: policyOf(recipe),
          eachSource: async (visit) => base && visit(base),
          job,
        });
        // The old file is gone, so the store goes on from what it saved.
        if (replacesOpenFile) {
          await this.#replaceFile(await openFile(location));
          this.#dropChanges();
        }
        return summary;
      } finally {
        writer.close();
      }
    });
  }

  /** Closes the file and drops unsaved changes, once the calls before it have finished. */
  async dispose(): Promise<void> {
    if (!this.#disposed) {
      this.#enqueue(() => {
        this.#dropChanges();
        return this.#replaceFile(undefined);
      });
    }
    this.#disposed = true;
    await this.#queue;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.dispose();
  }

  get #base(): Table | undefined {
    return this.#opened?.table;
  }

  get #currentMetadata(): Uint8Array {
    return this.#metadata ?? this.#opened?.metadata ?? NO_METADATA;
  }

  /** The open file's indexes and search, without any that a removal has ended. */
  get #specs(): Spec[] {
    return specsAfter(this.#opened?.recipe.derived ?? [], this.#changes.hidden);
  }

  #settings(): WriteSettings {
    const { compressionMode: mode, dictSampleSize, dictTargetSize: dictSize } = this;
    // Changes are written after the open file's keys, and so replace them.
    return writeSettingsFrom({ mode, dictSampleSize, dictSize, dense: this.dense, onDuplicate: 'last' });
  }

  async #kindOf(key: EncodedKey): Promise<'value' | 'folder' | undefined> {
    const added = this.#changes.kindOf(key);
    if (added) return added;
    for await (const cursor of this.#remaining(key)) return cursor.key === key ? 'value' : 'folder';
    return undefined;
  }

  /** Yields a cursor on each key of the open file, at or below `folder`, that hasn't been removed. */
  async *#remaining(folder: EncodedKey): AsyncGenerator<Cursor> {
    const cursor = this.#base?.cursor(rangeUnder(folder));
    for (let more = await cursor?.seek(); cursor && more; ) {
      const removed = this.#changes.hiderOf(cursor.key);
      if (!removed) yield cursor;
      more = await (removed ? cursor.seek(keyAfter(removed)) : cursor.next());
    }
  }

  /** Where a newly opened file has a folder in place of an added value, or the reverse, the change wins. */
  async #hideConflicts(): Promise<void> {
    for (const key of this.#changes.keys()) {
      this.#changes.hide(key);
      for (const folder of prefixesOf(key).slice(0, -1)) {
        if ((await kindOf(this.#base as Table, folder)) === 'value') this.#changes.hide(folder);
      }
    }
  }

  /** Runs `operation` after the calls before it. It runs again if the open file was only touched. */
  #enqueue<T>(operation: () => Promise<T>): Promise<T> {
    if (this.#disposed) throw new InputError('the store has been disposed of');
    const result = this.#queue.then(operation).catch(async (error) => {
      if (!this.#opened || !hasCode(error, 'archive_changed')) throw error;
      await this.#reopenUnchanged(this.#opened, error);
      return operation();
    });
    this.#queue = result.catch(() => {});
    return result;
  }

  async #reopenUnchanged({ location, fingerprint, table }: OpenFile, cause: unknown): Promise<void> {
    const again = await openFile(location).catch(() => undefined);
    if (fingerprint && again?.fingerprint === fingerprint) return this.#replaceFile(again);
    await again?.table.source.close?.();
    throw new StorageError(
      `${table.source.name} has changed since it was opened. Your changes are still here: call open(path, { keepChanges: true }) to put them on top of it, or of a copy of the old file, and then save`,
      { code: 'archive_changed', cause },
    );
  }

  async #replaceFile(opened: OpenFile | undefined): Promise<void> {
    await this.#base?.source.close?.();
    this.#opened = opened;
  }

  #dropChanges(): void {
    this.#changes.close();
    this.#changes = new UnsavedChanges(tmpdir());
    this.#metadata = undefined;
  }
}

function addToTree(tree: KeyTree, key: Key): void {
  let folder = tree;
  for (const [i, segment] of key.entries()) {
    if (!Object.hasOwn(folder, segment)) setMember(folder, segment, i === key.length - 1 || {});
    folder = folder[segment] as KeyTree;
  }
}

function absent(key: EncodedKey): KeyNotFoundError {
  return new KeyNotFoundError(`there is no key ${formatEncoded(key)}`);
}
