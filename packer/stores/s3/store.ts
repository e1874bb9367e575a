import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CopyObjectCommand,
  CreateMultipartUploadCommand,
  DeleteObjectCommand,
  HeadObjectCommand,
  PutObjectCommand,
  paginateListObjectsV2,
  type S3Client,
  type UploadPartCommand,
  UploadPartCopyCommand,
} from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import { MiB } from '../../../shared/limits.ts';
import { inParallel } from '../../../shared/parallel.ts';
import { changed } from '../../../shared/sources/faults.ts';
import { CLIENT_RETRIES, retrying } from '../../../shared/sources/retry.ts';
import type { Source } from '../../../shared/sources/source.ts';
import { CONTENT_TYPE, type Content, partBytesFor, partsOf, storedContent } from '../content.ts';
import {
  type ListedObject,
  NoConditionsError,
  type PutOptions,
  type Store,
  type StoredObject,
} from '../store.ts';
import { formatTarget, type Target } from '../target.ts';
import type { Account } from './account.ts';
import { type Connection, connect, statusOf } from './client.ts';
import { S3Source, s3Error } from './source.ts';

/** One copy request stops near 5 GiB. */
const COPY_PART_BYTES = 4096 * MiB;

const SMALL_OBJECT_BYTES = MiB;

function conditionOf({ replaces }: PutOptions): { IfMatch?: string; IfNoneMatch?: string } {
  if (replaces === undefined) return {};
  return replaces ? { IfMatch: `"${replaces.etag}"` } : { IfNoneMatch: '*' };
}

export class S3Store implements Store {
  readonly has = { metadata: true, listing: true, conditions: true };
  readonly place: string;
  readonly warnings: string[] = [];
  readonly #target: Target;
  readonly #connection: Connection;
  readonly #client: S3Client;
  readonly #copyPartBytes: number;

  constructor(target: Target, account: Account, copyPartBytes = COPY_PART_BYTES) {
    this.#target = target;
    this.#copyPartBytes = copyPartBytes;
    this.place = account.endpoint ? `remote, at ${new URL(account.endpoint).origin}` : 'remote, on AWS';
    this.#connection = connect(account);
    this.#client = this.#connection.client;
  }

  source(key: string): Source {
    return retrying(
      new S3Source(this.#connection, this.#object(key), formatTarget(this.#target, key)),
      CLIENT_RETRIES,
    );
  }

  async head(key: string): Promise<StoredObject | undefined> {
    try {
      const {
        ContentLength = 0,
        ETag = '',
        Metadata = {},
        LastModified = new Date(),
      } = await this.#client.send(new HeadObjectCommand(this.#object(key)));
      const etag = ETag.replaceAll('"', '');
      return { key, size: ContentLength, modified: Number(LastModified), etag, metadata: Metadata };
    } catch (error) {
      if (statusOf(error) === 404) return undefined;
      throw this.#error(error, 'read', key);
    }
  }

  list(prefix: string): Promise<ListedObject[]> {
    return this.#attempt('list', prefix, {}, async () => {
      const objects: ListedObject[] = [];
      for await (const page of paginateListObjectsV2(
        { client: this.#client },
        { Bucket: this.#target.bucket, Prefix: prefix, Delimiter: '/' },
      )) {
        for (const { Key: key = '', Size: size = 0, LastModified = new Date() } of page.Contents ?? [])
          objects.push({ key, size, modified: Number(LastModified) });
      }
      return objects;
    });
  }

  put(key: string, content: Content, options: PutOptions = {}): Promise<void> {
    const { metadata, job } = options;
    // lib-storage has no hook for a part's checksum, and doesn't cancel the parts in flight.
    const send = async (command: object): Promise<unknown> => {
      if (command instanceof AbortMultipartUploadCommand) return this.#abort(key, command.input.UploadId);
      if (command instanceof CompleteMultipartUploadCommand || command instanceof PutObjectCommand)
        Object.assign(command.input, conditionOf(options));
      if (command instanceof CompleteMultipartUploadCommand) {
        return this.#complete(command, options).catch(async (error) => {
          await this.#abort(key, command.input.UploadId);
          throw error;
        });
      }
      if (command instanceof CreateMultipartUploadCommand) return this.#client.send(command);
      const part = command as UploadPartCommand;
      const body = part.input.Body as Uint8Array;
      part.input.ContentMD5 = createHash('md5').update(body).digest('base64');
      const result = await this.#client.send(part, { abortSignal: job?.signal });
      await job?.advance(body.length);
      return result;
    };
    const Body = Readable.from(partsOf(content), { highWaterMark: 1 });
    const upload = new Upload({
      client: { config: this.#client.config, send } as S3Client,
      params: { ...this.#object(key), Body, ContentType: CONTENT_TYPE, Metadata: metadata },
      partSize: partBytesFor(content.size),
    });
    return this.#attempt('write', key, options, async () => void (await upload.done()));
  }

  /** A copy takes no condition on its destination, so with one it is a small upload, or a copy in parts. */
  copy(from: StoredObject, to: string, options: PutOptions = {}): Promise<void> {
    const { metadata, job } = options;
    const isConditional = options.replaces !== undefined;
    if (isConditional && from.size <= SMALL_OBJECT_BYTES)
      return this.put(to, storedContent(this.source(from.key), from), options);
    const CopySource = [this.#target.bucket, ...from.key.split('/')].map(encodeURIComponent).join('/');
    const source = { ...this.#object(to), CopySource };
    const headers = { ContentType: CONTENT_TYPE, Metadata: metadata };
    const partBytes = this.#copyPartBytes;
    const copy = async (): Promise<void> => {
      if (from.size <= partBytes && !isConditional) {
        const CopySourceIfMatch = `"${from.etag}"`;
        await this.#client.send(
          new CopyObjectCommand({ ...source, ...headers, CopySourceIfMatch, MetadataDirective: 'REPLACE' }),
        );
        return;
      }
      const { UploadId } = await this.#client.send(
        new CreateMultipartUploadCommand({ ...this.#object(to), ...headers }),
      );
      try {
        const numbers = Array.from({ length: Math.ceil(from.size / partBytes) }, (_, i) => i + 1);
        const Parts = await inParallel(numbers, async (PartNumber) => {
          // S3 refuses a range from a source of under 5 MB.
          const CopySourceRange =
            numbers.length === 1
              ? undefined
              : `bytes=${(PartNumber - 1) * partBytes}-${Math.min(PartNumber * partBytes, from.size) - 1}`;
          const part = new UploadPartCopyCommand({ ...source, UploadId, PartNumber, CopySourceRange });
          return {
            PartNumber,
            ETag: (await this.#client.send(part, { abortSignal: job?.signal })).CopyPartResult?.ETag,
          };
        });
        // R2 takes no condition on a part's copy, so the source is checked before the parts count.
        if ((await this.head(from.key))?.etag !== from.etag)
          throw changed(formatTarget(this.#target, from.key));
        await this.#complete(
          new CompleteMultipartUploadCommand({
            ...this.#object(to),
            UploadId,
            MultipartUpload: { Parts },
            ...conditionOf(options),
          }),
          options,
        );
      } catch (error) {
        await this.#abort(to, UploadId);
        throw error;
      }
    };
    return this.#attempt('copy to', to, options, copy);
  }

  delete(key: string): Promise<void> {
    return this.#attempt(
      'delete',
      key,
      {},
      async () => void (await this.#client.send(new DeleteObjectCommand(this.#object(key)))),
    );
  }

  async close(): Promise<void> {
    this.#client.destroy();
  }

  /** A completion that is retried after it succeeded answers NoSuchUpload, so the object itself decides. */
  async #complete(
    command: CompleteMultipartUploadCommand,
    { metadata = {}, job }: PutOptions,
  ): Promise<object> {
    job?.signal?.throwIfAborted();
    try {
      return await this.#client.send(command);
    } catch (error) {
      const stored = statusOf(error) === 404 ? await this.head(command.input.Key ?? '') : undefined;
      if (stored && Object.entries(metadata).every(([name, value]) => stored.metadata[name] === value))
        return {};
      throw error;
    }
  }

  /** Never throws, so that the failure which led here is the one reported. */
  async #abort(key: string, UploadId: string | undefined): Promise<void> {
    try {
      await this.#client.send(new AbortMultipartUploadCommand({ ...this.#object(key), UploadId }), {
        abortSignal: AbortSignal.timeout(20_000),
      });
    } catch (error) {
      if (statusOf(error) !== 404)
        this.warnings.push(`the unfinished upload ${UploadId} could not be aborted, so its parts remain`);
    }
  }

  async #attempt<T>(
    verb: 'list' | 'write' | 'copy to' | 'delete',
    key: string,
    { job, replaces }: PutOptions,
    work: () => Promise<T>,
  ): Promise<T> {
    try {
      job?.signal?.throwIfAborted();
      return await work();
    } catch (error) {
      job?.signal?.throwIfAborted();
      const [status, name] = [statusOf(error), (error as Error).name];
      const depends = replaces !== undefined || verb === 'copy to';
      if (depends && (status === 412 || status === 409 || name === 'NoSuchKey' || name === 'NoSuchUpload'))
        throw changed(formatTarget(this.#target, key), `HTTP ${status}`);
      const failure = this.#error(error, verb, key);
      throw replaces !== undefined && (status === 501 || name === 'NotImplemented')
        ? new NoConditionsError(failure.message)
        : failure;
    }
  }

  #error(cause: unknown, verb: string, key: string): Error {
    return s3Error(
      cause,
      `can't ${verb} ${formatTarget(this.#target, key)}`,
      this.#connection,
      this.warnings,
    );
  }

  #object(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.#target.bucket, Key: key };
  }
}
