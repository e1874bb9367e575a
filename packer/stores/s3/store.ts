// S3, R2 and other stores with S3's API.

import { DeleteObjectCommand, HeadObjectCommand, ListObjectsV2Command } from '@aws-sdk/client-s3';
import { StorageError } from '../../../shared/errors.ts';
import { MiB } from '../../../shared/limits.ts';
import { changed } from '../../../shared/sources/faults.ts';
import { CLIENT_RETRIES, retrying } from '../../../shared/sources/retry.ts';
import type { Source } from '../../../shared/sources/source.ts';
import { type Content, partBytesFor } from '../content.ts';
import {
  type ListedObject,
  NoConditionsError,
  type PutOptions,
  type Store,
  type StoredObject,
  UnansweredError,
} from '../store.ts';
import { formatTarget, type Target } from '../target.ts';
import type { Account } from './account.ts';
import { connect, statusOf } from './client.ts';
import type { SendingOptions } from './send.ts';
import { S3Source, s3Error } from './source.ts';
import { type Bucket, Write } from './writes.ts';

/** One copy request stops near 5 GiB. */
const COPY_PART_BYTES = 4096 * MiB;
/** The most for one PUT on R2. S3 takes 5 MiB more. */
const REQUEST_BYTES = 5115 * MiB;

export class S3Store implements Store {
  readonly has = { metadata: true, listing: true, conditions: true };
  readonly sizes = { part: partBytesFor(0), request: REQUEST_BYTES };
  readonly place: string;
  readonly warnings: string[] = [];
  readonly #bucket: Bucket;
  readonly #options: SendingOptions;

  constructor(target: Target, account: Account, options: SendingOptions & { copyPartBytes?: number } = {}) {
    this.place = account.endpoint ? `remote, at ${new URL(account.endpoint).origin}` : 'remote, on AWS';
    this.#options = options;
    this.#bucket = {
      name: target.bucket,
      connection: connect(account, options),
      store: this,
      urlOf: (key) => formatTarget(target, key),
      copyPartBytes: options.copyPartBytes ?? COPY_PART_BYTES,
    };
  }

  source(key: string): Source {
    const { connection, name, urlOf } = this.#bucket;
    const source = new S3Source(connection, { Bucket: name, Key: key }, urlOf(key));
    return retrying(source, { ...CLIENT_RETRIES, onRetry: this.#options.onRetry });
  }

  head(key: string): Promise<StoredObject | undefined> {
    const { connection, name } = this.#bucket;
    return this.#attempt('read', key, {}, async (action) => {
      try {
        const found = await connection.send(new HeadObjectCommand({ Bucket: name, Key: key }), { action });
        const { ContentLength = 0, ETag = '', Metadata = {}, LastModified = new Date() } = found;
        const etag = ETag.replaceAll('"', '');
        return { key, size: ContentLength, modified: Number(LastModified), etag, metadata: Metadata };
      } catch (error) {
        if (statusOf(error) === 404) return undefined;
        throw error;
      }
    });
  }

  list(prefix: string): Promise<ListedObject[]> {
    const { connection, name } = this.#bucket;
    return this.#attempt('list', prefix, {}, async (action) => {
      const objects: ListedObject[] = [];
      let ContinuationToken: string | undefined;
      do {
        const command = new ListObjectsV2Command({
          Bucket: name,
          Prefix: prefix,
          Delimiter: '/',
          ContinuationToken,
        });
        const page = await connection.send(command, { action });
        for (const { Key: key = '', Size: size = 0, LastModified = new Date() } of page.Contents ?? [])
          objects.push({ key, size, modified: Number(LastModified) });
        ContinuationToken = page.NextContinuationToken;
      } while (ContinuationToken);
      return objects;
    });
  }

  put(key: string, content: Content, options: PutOptions = {}): Promise<void> {
    return this.#write('write', key, options, (write) => write.put(content));
  }

  copy(from: StoredObject, to: string, options: PutOptions = {}): Promise<void> {
    return this.#write('copy to', to, options, (write) => write.copy(from));
  }

  async delete(key: string): Promise<void> {
    const { connection, name } = this.#bucket;
    await this.#attempt('delete', key, {}, (action) =>
      connection.send(new DeleteObjectCommand({ Bucket: name, Key: key }), { action }),
    );
  }

  async close(): Promise<void> {
    this.#bucket.connection.close();
  }

  async #write(
    verb: 'write' | 'copy to',
    key: string,
    options: PutOptions,
    work: (write: Write) => Promise<void>,
  ): Promise<void> {
    const write = new Write(this.#bucket, key, options);
    await this.#attempt(verb, key, options, () => work(write)).catch((cause) => {
      const isUnclear = cause instanceof StorageError && cause.transient && cause.code !== 'busy';
      throw isUnclear && options.once && write.mayLand
        ? new UnansweredError(cause.message, { cause })
        : cause;
    });
  }

  /** Gives the SDK's failures this package's types and words. */
  async #attempt<T>(
    verb: 'read' | 'list' | 'write' | 'copy to' | 'delete',
    key: string,
    { job, replaces }: PutOptions,
    work: (action: string) => Promise<T>,
  ): Promise<T> {
    const { connection, urlOf } = this.#bucket;
    const action = `${verb} ${urlOf(key)}`;
    try {
      job?.signal?.throwIfAborted();
      return await work(action);
    } catch (error) {
      for (const signal of [job?.signal, this.#options.signal]) signal?.throwIfAborted();
      const [status, name] = [statusOf(error), (error as Error).name];
      const depends = replaces !== undefined || verb === 'copy to';
      if (depends && (status === 412 || status === 409 || name === 'NoSuchKey' || name === 'NoSuchUpload'))
        throw changed(urlOf(key), `HTTP ${status}`);
      const failure = s3Error(error, `can't ${action}`, connection, this.warnings);
      throw replaces !== undefined && (status === 501 || name === 'NotImplemented')
        ? new NoConditionsError(failure.message)
        : failure;
    }
  }
}
