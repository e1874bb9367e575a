import { GetObjectCommand, type GetObjectCommandOutput } from '@aws-sdk/client-s3';
import {
  ArchiveNotFoundError,
  DeniedError,
  InputError,
  messageOf,
  PdsError,
  StorageError,
} from '../../../shared/errors.ts';
import { printable } from '../../../shared/key.ts';
import { badFile, changed, expectFile, expectLength } from '../../../shared/sources/faults.ts';
import { fileNameOf, keyBeside, VERSION_METADATA } from '../../../shared/sources/object-names.ts';
import type { Pin, RangeRequest, Source, Tail, TailRequest } from '../../../shared/sources/source.ts';
import { type Connection, statusOf } from './client.ts';

export class S3Source implements Source {
  readonly name: string;
  readonly #connection: Connection;
  readonly #object: { Bucket: string; Key: string };

  constructor(connection: Connection, object: { Bucket: string; Key: string }, name: string) {
    this.#connection = connection;
    this.#object = object;
    this.name = name;
  }

  async tail(length: number, { signal }: TailRequest = {}): Promise<Tail> {
    const found = await this.#get(`-${length}`, undefined, signal);
    if (found === 404) throw new ArchiveNotFoundError(`${this.name} doesn't exist`);
    // Only an empty object has no range to give.
    if (typeof found === 'number') return { bytes: new Uint8Array(), size: 0, tag: '' };
    const { ContentRange, ETag = '', Metadata } = found.response;
    const size = ContentRange ? Number(ContentRange.split('/')[1]) : found.bytes.length;
    const bytes = ContentRange ? expectLength(this.name, found.bytes, Math.min(length, size)) : found.bytes;
    const [tag, version] = [ETag.replaceAll('"', ''), Metadata?.[VERSION_METADATA]];
    return { bytes, size, tag, version, fileName: fileNameOf(this.#object.Key) };
  }

  async read(offset: number, length: number, pin: Pin, { signal }: RangeRequest = {}): Promise<Uint8Array> {
    const range = `${offset}-${offset + length - 1}`;
    if (pin.file) {
      const found = await this.#get(range, undefined, signal, keyBeside(this.#object.Key, pin.file.path));
      if (typeof found === 'number') throw badFile(pin.file.path);
      return expectFile(
        pin,
        Number(found.response.ContentRange?.split('/')[1] ?? pin.size),
        found.bytes,
        length,
      );
    }
    const found = await this.#get(range, `"${pin.tag}"`, signal);
    if (typeof found === 'number') throw changed(this.name);
    return expectLength(this.name, found.bytes, length);
  }

  /** Gives the status alone when the object is absent, another, or shorter. */
  async #get(
    range: string,
    IfMatch: string | undefined,
    abortSignal?: AbortSignal,
    Key = this.#object.Key,
  ): Promise<{ response: GetObjectCommandOutput; bytes: Uint8Array } | number> {
    try {
      const response = await this.#connection.send(
        new GetObjectCommand({ ...this.#object, Key, Range: `bytes=${range}`, IfMatch }),
        // The caller's signal is the time limit.
        { action: `read ${this.name}`, bytes: Infinity, signal: abortSignal },
      );
      return { response, bytes: new Uint8Array((await response.Body?.transformToByteArray()) ?? []) };
    } catch (error) {
      if (isAbort(error) && !abortSignal?.aborted) throw error;
      const status = statusOf(error);
      if (status === 404 || status === 412 || status === 416) return status;
      throw s3Error(error, `can't read ${this.name}`, this.#connection);
    }
  }
}

export function s3Error(
  cause: unknown,
  failure: string,
  connection: Connection,
  notes: string[] = [],
): PdsError {
  if (cause instanceof PdsError) return cause;
  const name = cause instanceof Error ? cause.name : '';
  if (name === 'CredentialsProviderError') {
    return new InputError(
      `${failure}: no credentials were found; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE`,
    );
  }
  const status = statusOf(cause);
  // The answer to a HEAD has no body to name the error.
  const words = /^Unknown/.test(messageOf(cause))
    ? ''
    : printable(messageOf(cause) || String((cause as { code?: string }).code));
  const isDenied = status === 401 || status === 403;
  const advice = isDenied ? '; check the keys, and that they may read, write and list this bucket' : '';
  const reason = [status && `HTTP ${status}`, words].filter(Boolean).join(', ');
  const message = `${failure}: ${reason}${advice}. It used ${[connection.describe(), ...notes].join('; ')}`;
  if (isDenied) return new DeniedError(message, { cause });
  // R2 takes one write a second for each key.
  const isBusy = status === 429 || name === 'SlowDown';
  return new StorageError(message, {
    cause,
    code: isBusy ? 'busy' : undefined,
    transient: isBusy || status === undefined || status < 300 || status >= 500,
  });
}

function isAbort(error: unknown): boolean {
  return error instanceof Error && error.name === 'AbortError';
}
