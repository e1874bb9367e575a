// An archive that is in memory already, as when it is bundled with a Worker. Its bytes are read in place.
import { InputError } from '../errors.ts';
import { checksum } from '../format/checksum.ts';
import { endsLikeHead } from '../format/head.ts';
import type { Source } from './source.ts';

export type ArchiveBytes = ArrayBuffer | Uint8Array;

/** With pages, the last bytes hold checksums that cover all the rest. */
const TAG_BYTES = 256;

/** A plain view of `given`, or undefined if it isn't bytes. A Node Buffer won't do, since its `slice` doesn't copy. */
export function viewOf(given: unknown): Uint8Array | undefined {
  if (ArrayBuffer.isView(given)) return new Uint8Array(given.buffer, given.byteOffset, given.byteLength);
  // A test runner may have made it in another realm, where `instanceof` fails.
  const isBuffer = Object.prototype.toString.call(given) === '[object ArrayBuffer]';
  return isBuffer ? new Uint8Array(given as ArrayBuffer) : undefined;
}

export function tagOfBytes(bytes: Uint8Array): string {
  const half = (seed: number): string =>
    checksum(bytes.subarray(-TAG_BYTES), seed).toString(16).padStart(8, '0');
  return half(0) + half(bytes.length);
}

/** `files` reads the files of a head. */
export function bytesSource(bytes: Uint8Array, files?: Source): Source {
  const isHead = endsLikeHead(bytes);
  if (isHead && !files) {
    throw new InputError(
      'these bytes are only the head of an archive. Open it by its path or URL; or in a Worker, pass the static assets that hold its files, as `assets`',
    );
  }
  return {
    name: 'the archive in memory',
    tail: async (length) => ({
      bytes: isHead ? bytes : bytes.subarray(-length),
      size: bytes.length,
      tag: tagOfBytes(bytes),
    }),
    read: async (offset, length, pin, options) =>
      files && pin.file ? files.read(offset, length, pin, options) : bytes.subarray(offset, offset + length),
    stream: files?.stream?.bind(files),
    prefetch: files?.prefetch?.bind(files),
  };
}
