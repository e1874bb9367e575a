// From a path to bytes, undoing gzip and zstd.

import { closeSync, createReadStream, fstatSync, openSync, statSync } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { messageOf, PdsError } from '../../../shared/errors.ts';
import { KiB } from '../../../shared/limits.ts';
import { readFully } from '../../files/append-file.ts';
import { fileError } from '../../files/errors.ts';
import type { Output } from '../../files/output.ts';
import type { Job } from '../../job.ts';
import { inputError, wholeOf } from '../../rows/place.ts';
import { decompressStream } from '../../zstd/stream.ts';

export type Chunks = AsyncIterable<Buffer>;

export const STDIN = '-';
export const COMPRESSED_SUFFIX = /\.(gz|zst)$/i;
export const LFS_PROBLEM =
  'this is a Git LFS pointer, and not the file itself; run `git lfs pull`, and pack again';
const LFS_POINTER = 'version https://git-lfs.github.com/spec/';
const CHUNK_BYTES = 256 * KiB;

/** By their first bytes. A zstd file may start with a skippable frame, as pzstd's do. */
const SIGNATURES = {
  gzip: /^1f8b/,
  zstd: /^(28b52ffd|5.2a4d18)/,
  'a zip file or an Excel workbook': /^504b0304/,
  'an old Excel workbook': /^d0cf11e0/,
};

export function originOf(path: string): string {
  return path === STDIN ? 'stdin' : path;
}

/** The content of a file, or of stdin. It is known as compressed by its bytes, whatever its name. */
export async function* readBytes(path: string, job: Job, output: Output): Chunks {
  output.refuseAsInput(path === STDIN ? 0 : path);
  const { head, chunks } = await peek(storedBytes(path, job), LFS_POINTER.length);
  const start = head.toString('hex', 0, 4);
  const kind = Object.entries(SIGNATURES).find(([, signature]) => signature.test(start))?.[0];
  if (!kind && !isLfsPointer(head)) return yield* chunks;
  try {
    if (kind === 'gzip') return yield* pipeline(Readable.from(chunks), createGunzip(), () => {});
    if (kind === 'zstd') return yield* decompressStream(chunks);
  } catch (error) {
    job.signal?.throwIfAborted();
    // A failed read or a lack of memory says nothing of the data.
    if (error instanceof PdsError || error instanceof RangeError) throw error;
    throw inputError(
      wholeOf(originOf(path)),
      `its ${kind} data is damaged or cut short (${messageOf(error)})`,
    );
  }
  await chunks.return(undefined);
  throw inputError(wholeOf(originOf(path)), kind ? `this is ${kind}; save it as JSON or CSV` : LFS_PROBLEM);
}

export function isLfsPointer(bytes: Buffer): boolean {
  return bytes.toString('latin1', 0, LFS_POINTER.length) === LFS_POINTER;
}

async function* storedBytes(path: string, job: Job): Chunks {
  try {
    const pipe =
      path === STDIN ? process.stdin : statSync(path).isFile() ? undefined : createReadStream(path);
    for await (const chunk of pipe ? abortable(pipe, job.signal) : fileChunks(path)) {
      await job.advance(chunk.length);
      yield chunk;
    }
  } catch (error) {
    throw fileError(error, 'read', originOf(path));
  }
}

/** Synchronous, since a folder may hold a million small files. */
function* fileChunks(path: string): Generator<Buffer> {
  const fd = openSync(path, 'r');
  try {
    const { size } = fstatSync(fd);
    for (let offset = 0; ; ) {
      // Asking a small file for one byte more than it has shows its end in one read.
      const chunk = Buffer.allocUnsafe(
        offset === 0 && size > 0 ? Math.min(size + 1, CHUNK_BYTES) : CHUNK_BYTES,
      );
      const length = readFully(fd, chunk, offset);
      if (length > 0) yield chunk.subarray(0, length);
      if (length < chunk.length) return;
      offset += length;
    }
  } finally {
    closeSync(fd);
  }
}

/** Ends as soon as `signal` aborts, even while `items` has nothing to give. */
export async function* abortable<T>(
  items: AsyncIterable<T>,
  signal: AbortSignal | undefined,
): AsyncIterable<T> {
  if (!signal) return yield* items;
  const iterator = items[Symbol.asyncIterator]();
  let interrupt = (): void => {};
  const onAbort = (): void => interrupt();
  signal.addEventListener('abort', onAbort);
  try {
    for (;;) {
      signal.throwIfAborted();
      const step = await new Promise<IteratorResult<T>>((resolve, reject) => {
        interrupt = () => reject(signal.reason);
        iterator.next().then(resolve, reject);
      });
      if (step.done) return;
      yield step.value;
    }
  } finally {
    signal.removeEventListener('abort', onAbort);
    // Not awaited: it would queue behind the step that never came.
    iterator.return?.().catch(() => {});
  }
}

/** Looks at the first `length` bytes or more, and gives back all the chunks. */
export async function peek(
  source: Chunks,
  length: number,
): Promise<{ head: Buffer; chunks: AsyncGenerator<Buffer> }> {
  const iterator = source[Symbol.asyncIterator]();
  const taken: Buffer[] = [];
  for (let size = 0; size < length; size += taken[taken.length - 1].length) {
    const step = await iterator.next();
    if (step.done) break;
    taken.push(step.value);
  }
  const head = taken.length === 1 ? taken[0] : Buffer.concat(taken);
  const chunks = (async function* (): AsyncGenerator<Buffer> {
    try {
      yield Buffer.alloc(0);
      yield head;
      for (let step = await iterator.next(); !step.done; step = await iterator.next()) yield step.value;
    } finally {
      await iterator.return?.();
    }
  })();
  // Started, so that returning from it closes the source.
  await chunks.next();
  return { head, chunks };
}
