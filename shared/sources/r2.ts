import { ArchiveNotFoundError, CallLimitError, isCallRefusal, messageOf, StorageError } from '../errors.ts';
import { badFile, changed, expectFile, expectLength } from './faults.ts';
import { fileNameOf, keyBeside, VERSION_METADATA } from './object-names.ts';
import type { Pin, Source, Streamed, Tail } from './source.ts';

/** The part of an R2 binding that reading needs. */
export interface BucketBinding {
  get(key: string, options: GetOptions): Promise<BucketObject | null>;
}

interface GetOptions {
  range: { offset: number; length: number } | { suffix: number };
  onlyIf?: { etagMatches: string };
}

export interface BucketObject {
  size: number;
  etag: string;
  version?: string;
  customMetadata?: Record<string, string>;
  /** Missing when the condition failed. */
  arrayBuffer?(): Promise<ArrayBuffer>;
  body?: unknown;
}

/** R2 ends its messages with these codes: internal error, unavailable, too many requests. */
const TRANSIENT_CODES = ['10001', '10043', '10058'];
const INVALID_NAME = '10020';
const INVALID_RANGE = '10039';

export class R2Source implements Source {
  readonly name: string;
  readonly #bucket: BucketBinding;

  constructor(bucket: BucketBinding, key: string) {
    this.#bucket = bucket;
    this.name = key;
  }

  async tail(length: number): Promise<Tail> {
    const found = await this.#get({ range: { suffix: length } });
    // Only an empty object has no range to give.
    if (found === 'out of range') return { bytes: new Uint8Array(), size: 0, tag: '' };
    if (!found) throw new ArchiveNotFoundError(`${this.name} is not in the bucket`);
    const { size, etag, customMetadata, version: uploadId } = found.object;
    const bytes = expectLength(this.name, found.bytes, Math.min(length, size));
    const version = customMetadata?.[VERSION_METADATA];
    return { bytes, size, tag: etag, version, uploadId, fileName: fileNameOf(this.name) };
  }

  async read(offset: number, length: number, pin: Pin): Promise<Uint8Array> {
    if (pin.file) {
      const found = await this.#get({ range: { offset, length } }, keyBeside(this.name, pin.file.path));
      if (!found || found === 'out of range') throw badFile(pin.file.path);
      return expectFile(pin, found.object.size, found.bytes, length);
    }
    const sentAt = Date.now();
    const found = await this.#get({ range: { offset, length }, onlyIf: { etagMatches: pin.tag } });
    if (!found || found === 'out of range') throw changed(this.name);
    pin.confirmedAt = Math.max(pin.confirmedAt ?? 0, sentAt);
    return expectLength(this.name, found.bytes, length);
  }

  async stream(offset: number, length: number, { file }: Pin): Promise<Streamed | undefined> {
    const key = file ? keyBeside(this.name, file.path) : this.name;
    const body = (await this.#bucket.get(key, { range: { offset, length } }))?.body as
      | Streamed['body']
      | undefined;
    return body && { body, start: offset, end: offset + length };
  }

  async #get(
    request: GetOptions,
    key = this.name,
  ): Promise<{ object: BucketObject; bytes: Uint8Array } | 'out of range' | undefined> {
    try {
      const object = await this.#bucket.get(key, request);
      return object?.arrayBuffer ? { object, bytes: new Uint8Array(await object.arrayBuffer()) } : undefined;
    } catch (cause) {
      if (isCallRefusal(cause)) throw new CallLimitError();
      const code = /\((\d{5})\)$/.exec(messageOf(cause))?.[1];
      if (code === INVALID_RANGE) return 'out of range';
      if (code === INVALID_NAME) return undefined;
      // A lost connection has no code.
      const transient = code === undefined || TRANSIENT_CODES.includes(code);
      throw new StorageError(`can't read ${this.name}: ${messageOf(cause)}`, { cause, transient });
    }
  }
}
