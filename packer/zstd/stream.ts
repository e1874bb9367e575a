// Decodes zstd data of any size, a little at a time.
import { KiB } from '../../shared/limits.ts';
import { CHECKSUM_FLAG, frameHeader, ZSTD_MAGIC } from '../../shared/zstd/codec.ts';
import { type NativeZstd, nativeZstd } from './builds.ts';

const OUTPUT_BYTES = 256 * KiB;

/** Throws a plain Error if the data is damaged or cut short. */
export function decompressStream(chunks: AsyncIterable<Uint8Array>): AsyncIterable<Buffer> {
  const native = nativeZstd();
  return native ? decompressNatively(chunks, native) : decompressInJavaScript(chunks);
}

/** zstd-napi's own stream gives all that a chunk decodes to at once, which can be thousands of times the chunk. */
async function* decompressNatively(
  chunks: AsyncIterable<Uint8Array>,
  { DCtx }: NativeZstd,
): AsyncGenerator<Buffer> {
  const context = new DCtx();
  let isInFrame = false;
  for await (let chunk of chunks) {
    for (let isFull = false; chunk.length > 0 || (isFull && isInFrame); ) {
      const room = Buffer.allocUnsafe(OUTPUT_BYTES);
      const [wanted, produced, consumed] = context.decompressStream(room, chunk);
      [chunk, isFull, isInFrame] = [chunk.subarray(consumed), produced === room.length, wanted > 0];
      // A view of a few bytes would keep the whole buffer in memory.
      if (produced > 0) yield isFull ? room : Buffer.from(room.subarray(0, produced));
    }
  }
  if (isInFrame) throw new Error('it ends inside a frame');
}

/**
 * zstd.wasm can't stream, so fzstd decodes. It ignores checksums, and doesn't say where a frame ends.
 * So it gets one block at a time, and each frame's checksum is checked here (RFC 8878, section 3.1).
 */
async function* decompressInJavaScript(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Buffer> {
  const { Decompress } = await import('fzstd');
  const xxhash = await (await import('xxhash-wasm')).default();
  const input = new ByteQueue(chunks);
  try {
    while (await input.has(1)) {
      const start = await input.take(8);
      if (start.readUInt32LE() >>> 4 === 0x184d2a5) {
        await input.take(start.readUInt32LE(4));
        continue;
      }
      if (start.readUInt32LE() !== ZSTD_MAGIC) throw new Error('a frame starts with the wrong bytes');
      input.putBack(start);

      const decoded: Buffer[] = [];
      const hash = xxhash.create64();
      const decoder = new Decompress((bytes) => {
        hash.update(bytes);
        decoded.push(Buffer.from(bytes));
      });
      decoder.push(await input.take(frameHeader(start[4]).length));
      for (let last = false; !last; ) {
        const header = await input.take(3);
        const repeatsOneByte = (header[0] & 6) === 2;
        last = (header[0] & 1) === 1;
        const content = await input.take(repeatsOneByte ? 1 : header.readUIntLE(0, 3) >> 3);
        const checksum = await input.take(last && start[4] & CHECKSUM_FLAG ? 4 : 0);
        decoder.push(Buffer.concat([header, content, checksum]), last);
        if (checksum.length > 0 && checksum.readUInt32LE() !== Number(BigInt.asUintN(32, hash.digest()))) {
          throw new Error("a frame's checksum doesn't match");
        }
        yield* decoded.splice(0);
      }
    }
  } finally {
    await input.close();
  }
}

/** Hands out a stream's bytes in the lengths asked for. */
class ByteQueue {
  readonly #chunks: AsyncIterator<Uint8Array>;
  #held: Buffer = Buffer.alloc(0);

  constructor(chunks: AsyncIterable<Uint8Array>) {
    this.#chunks = chunks[Symbol.asyncIterator]();
  }

  async has(length: number): Promise<boolean> {
    while (this.#held.length < length) {
      const step = await this.#chunks.next();
      if (step.done) return false;
      this.#held = Buffer.concat([this.#held, step.value]);
    }
    return true;
  }

  async take(length: number): Promise<Buffer> {
    if (!(await this.has(length))) throw new Error('it ends inside a frame');
    const taken = this.#held.subarray(0, length);
    this.#held = this.#held.subarray(length);
    return taken;
  }

  putBack(bytes: Buffer): void {
    this.#held = Buffer.concat([bytes, this.#held]);
  }

  async close(): Promise<void> {
    await this.#chunks.return?.();
  }
}
