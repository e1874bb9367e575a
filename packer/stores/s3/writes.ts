// The requests that make one object in S3: a PUT, a copy, or a multipart upload of either.
import { createHash } from 'node:crypto';
import { tmpdir } from 'node:os';
import { Readable } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import {
  AbortMultipartUploadCommand,
  type CompletedPart,
  CompleteMultipartUploadCommand,
  CopyObjectCommand,
  CreateMultipartUploadCommand,
  PutObjectCommand,
  UploadPartCommand,
  UploadPartCopyCommand,
} from '@aws-sdk/client-s3';
import { StorageError } from '../../../shared/errors.ts';
import { inParallel } from '../../../shared/parallel.ts';
import { changed } from '../../../shared/sources/faults.ts';
import { AppendFile } from '../../files/append-file.ts';
import { CONTENT_TYPE, type Content, partBytesFor, partsOf, storedContent } from '../content.ts';
import { ifDenied, isSameObject, type PutOptions, type Store, type StoredObject } from '../store.ts';
import { type Connection, statusOf } from './client.ts';

type Condition = { IfMatch?: string; IfNoneMatch?: string };
type Part = { UploadId: string | undefined; PartNumber: number };

/** MinIO locks an object while a conditional write to it is open, so a look at it then gets no answer. */
const LAST_LOOK_MS = 5000;

/** What the writes to one bucket share. */
export interface Bucket {
  name: string;
  connection: Connection;
  store: Pick<Store, 'head' | 'source' | 'warnings'>;
  urlOf(key: string): string;
  copyPartBytes: number;
  /** Set once the store has shown that it wants If-Match without quotes, as Ceph and DigitalOcean Spaces do. */
  wantsBareEtags?: boolean;
}

/** One write of one object. */
export class Write {
  /** Whether the request that replaces the object has gone out. */
  mayLand = false;
  readonly #bucket: Bucket;
  readonly #key: string;
  readonly #options: PutOptions;
  readonly #action: string;

  constructor(bucket: Bucket, key: string, options: PutOptions) {
    this.#bucket = bucket;
    this.#key = key;
    this.#options = options;
    this.#action = `write ${bucket.urlOf(key)}`;
  }

  put(content: Content): Promise<void> {
    const { replaces, inParts, job } = this.#options;
    const partBytes = partBytesFor(content.size);
    const isOneRequest = replaces === undefined ? content.size <= partBytes : !inParts;
    if (isOneRequest) return content.size <= partBytes ? this.#putSmall(content) : this.#putStreamed(content);
    return this.#inParts(Math.ceil(content.size / partBytes), async (part, signal) => {
      const start = (part.PartNumber - 1) * partBytes;
      const Body = await content.read(start, Math.min(partBytes, content.size - start));
      const command = new UploadPartCommand({ ...this.#object, ...part, Body, ContentMD5: md5Of(Body) });
      const { ETag } = await this.#bucket.connection.send(command, {
        action: this.#action,
        bytes: Body.length,
        signal,
      });
      await job?.advance(Body.length);
      return ETag;
    });
  }

  /** A copy takes no condition on its destination. So with one it goes in parts, or else through this machine. */
  async copy(from: StoredObject): Promise<void> {
    const { replaces, inParts, once, job } = this.#options;
    if (replaces !== undefined && !inParts) return this.#putDownloaded(from);
    if (replaces !== undefined || from.size > this.#bucket.copyPartBytes) return this.#copyInParts(from);
    this.mayLand = true;
    const source = { CopySource: this.#pathOf(from), CopySourceIfMatch: `"${from.etag}"` };
    try {
      await this.#bucket.connection.send(
        new CopyObjectCommand({ ...this.#newObject, ...source, MetadataDirective: 'REPLACE' }),
        { action: this.#action, bytes: from.size, once, signal: job?.signal },
      );
    } catch (error) {
      // SeaweedFS refuses the ETag of an object that was written in parts. A copy in parts needs no condition.
      if (statusOf(error) !== 412 || !(await this.#isUnchanged(from.key, from))) throw error;
      await this.#copyInParts(from);
    }
  }

  get #object(): { Bucket: string; Key: string } {
    return { Bucket: this.#bucket.name, Key: this.#key };
  }

  get #newObject(): { Bucket: string; Key: string; ContentType: string; Metadata: PutOptions['metadata'] } {
    return { ...this.#object, ContentType: CONTENT_TYPE, Metadata: this.#options.metadata };
  }

  async #putSmall(content: Content): Promise<void> {
    const { once, job } = this.#options;
    const Body = await content.read(0, content.size);
    await this.#conditionally((condition) =>
      this.#bucket.connection.send(
        new PutObjectCommand({ ...this.#newObject, ...condition, Body, ContentMD5: md5Of(Body) }),
        { action: this.#action, bytes: Body.length, once, signal: job?.signal },
      ),
    );
    await job?.advance(Body.length);
  }

  /** A stream can't be sent twice, so this is never retried here. */
  async #putStreamed(content: Content): Promise<void> {
    const { job } = this.#options;
    const hash = createHash('md5');
    for await (const part of partsOf(content)) {
      hash.update(part);
      await job?.advance(0);
    }
    const headers = { ContentLength: content.size, ContentMD5: hash.digest('base64') };
    await this.#checkBase();
    const lookAgain = (): Promise<void> =>
      Promise.race([this.#checkBase(), setTimeout(LAST_LOOK_MS, undefined, { ref: false })]);
    async function* parts(): AsyncGenerator<Uint8Array> {
      let left = content.size;
      for await (const part of partsOf(content)) {
        left -= part.length;
        if (left === 0) await lookAgain();
        yield part;
        await job?.advance(part.length);
      }
    }
    await this.#conditionally(async (condition) => {
      const failed = new AbortController();
      const Body = Readable.from(parts(), { highWaterMark: 1 }).on('error', (error) => failed.abort(error));
      const command = new PutObjectCommand({ ...this.#newObject, ...condition, ...headers, Body });
      const request = {
        action: this.#action,
        bytes: Infinity,
        once: true,
        signal: this.#either(failed.signal),
      };
      await this.#bucket.connection.send(command, request).finally(() => Body.destroy());
    });
  }

  /** The bytes are needed twice, for their checksum and to be sent, so they wait in a temporary file. */
  async #putDownloaded(from: StoredObject): Promise<void> {
    const content = storedContent(this.#bucket.store.source(from.key), from);
    if (from.size <= partBytesFor(from.size)) return this.put(content);
    const file = AppendFile.scratch(tmpdir());
    try {
      for await (const part of partsOf(content)) file.append(part);
      await this.put({ size: file.size, read: async (offset, length) => file.read(offset, length) });
    } finally {
      file.close();
    }
  }

  #copyInParts(from: StoredObject): Promise<void> {
    const { copyPartBytes, connection, urlOf } = this.#bucket;
    const count = Math.ceil(from.size / copyPartBytes);
    const copyPart = async (part: Part, signal: AbortSignal): Promise<string | undefined> => {
      const start = (part.PartNumber - 1) * copyPartBytes;
      const bytes = Math.min(copyPartBytes, from.size - start);
      // S3 refuses a range from a source of under 5 MB.
      const CopySourceRange = count === 1 ? undefined : `bytes=${start}-${start + bytes - 1}`;
      const command = new UploadPartCopyCommand({
        ...this.#object,
        ...part,
        CopySource: this.#pathOf(from),
        CopySourceRange,
      });
      return (await connection.send(command, { action: this.#action, bytes, signal })).CopyPartResult?.ETag;
    };
    // R2 takes no condition on a part's copy, so the source is checked before the parts count.
    return this.#inParts(count, copyPart, async () => {
      if (!(await this.#isUnchanged(from.key, from))) throw changed(urlOf(from.key));
    });
  }

  /** `sendPart` gives its part's ETag. On any failure the upload is aborted. */
  async #inParts(
    count: number,
    sendPart: (part: Part, signal: AbortSignal) => Promise<string | undefined>,
    check?: () => Promise<void>,
  ): Promise<void> {
    const { send } = this.#bucket.connection;
    const { UploadId } = await send(new CreateMultipartUploadCommand(this.#newObject), {
      action: this.#action,
    });
    const failed = new AbortController();
    try {
      const signal = this.#either(failed.signal);
      const Parts = await inParallel(
        Array.from({ length: count }, (_, i) => i + 1),
        async (PartNumber) => ({ PartNumber, ETag: await sendPart({ UploadId, PartNumber }, signal) }),
      );
      await check?.();
      await this.#complete(UploadId, Parts);
    } catch (error) {
      failed.abort();
      await this.#abort(UploadId);
      throw error;
    }
  }

  async #complete(UploadId: string | undefined, Parts: CompletedPart[]): Promise<void> {
    const { metadata = {}, once, job } = this.#options;
    const { connection, store } = this.#bucket;
    if (once) await this.#checkBase();
    try {
      await this.#conditionally((condition) =>
        connection.send(
          new CompleteMultipartUploadCommand({
            ...this.#object,
            ...condition,
            UploadId,
            MultipartUpload: { Parts },
          }),
          // S3 may take minutes to join the parts.
          { action: this.#action, bytes: Infinity, once, signal: job?.signal },
        ),
      );
    } catch (error) {
      // A completion that is sent again after it succeeded answers NoSuchUpload, so the object itself decides.
      const isGone = !once && (error as Error).name === 'NoSuchUpload';
      const stored = isGone ? await store.head(this.#key) : undefined;
      if (!stored || Object.entries(metadata).some(([name, value]) => stored.metadata[name] !== value))
        throw error;
    }
  }

  /** Never throws, so that the failure which led here is the one reported. */
  async #abort(UploadId: string | undefined): Promise<void> {
    const { connection, store } = this.#bucket;
    try {
      const command = new AbortMultipartUploadCommand({ ...this.#object, UploadId });
      await connection.send(command, { action: this.#action, isCleanUp: true });
    } catch (error) {
      if (statusOf(error) !== 404)
        store.warnings.push(`the unfinished upload ${UploadId} could not be aborted, so its parts remain`);
    }
  }

  /** Sends the request that replaces the object. A 412 is a lost race only if the object has really changed. */
  async #conditionally(send: (condition: Condition) => Promise<unknown>): Promise<void> {
    const { replaces } = this.#options;
    const bucket = this.#bucket;
    this.mayLand = true;
    if (replaces === undefined) return void (await send({}));
    const spellings = replaces ? (bucket.wantsBareEtags ? [true] : [false, true]) : [false];
    for (const isBare of spellings) {
      try {
        await send(
          replaces ? { IfMatch: isBare ? replaces.etag : `"${replaces.etag}"` } : { IfNoneMatch: '*' },
        );
        bucket.wantsBareEtags ||= isBare;
        return;
      } catch (error) {
        if (statusOf(error) !== 412 || !(await this.#isUnchanged(this.#key, replaces).catch(ifDenied)))
          throw error;
      }
    }
    throw new StorageError(
      `can't ${this.#action}: the store answers 412 to ${replaces ? 'If-Match, with or without quotes,' : 'If-None-Match,'} though the object hasn't changed. Publishing needs a store whose conditional writes work`,
    );
  }

  /** A long write looks once more just before its end. Its condition alone would miss a change that has been undone. */
  async #checkBase(): Promise<void> {
    const { replaces } = this.#options;
    if (replaces && !(await this.#isUnchanged(this.#key, replaces)))
      throw changed(this.#bucket.urlOf(this.#key));
  }

  async #isUnchanged(key: string, object: StoredObject | null): Promise<boolean> {
    return isSameObject(object ?? undefined, await this.#bucket.store.head(key));
  }

  #either(signal: AbortSignal): AbortSignal {
    const other = this.#options.job?.signal;
    return other ? AbortSignal.any([signal, other]) : signal;
  }

  #pathOf({ key }: StoredObject): string {
    return [this.#bucket.name, ...key.split('/')].map(encodeURIComponent).join('/');
  }
}

function md5Of(bytes: Uint8Array): string {
  return createHash('md5').update(bytes).digest('base64');
}
