// The reader over bytes in memory, with the WASM codec that Workers use.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Cache } from '../../shared/cache.ts';
import { DEFAULT_CACHE_BYTES, WORKER_LIMITS } from '../../shared/limits.ts';

import { Reader, type ReaderContext } from '../../shared/reader/reader.ts';
import { badFile, expectFile, expectLength } from '../../shared/sources/faults.ts';
import type { Source } from '../../shared/sources/source.ts';
import { wasmCodec } from '../../shared/zstd/wasm.ts';

export const wasmModule = new WebAssembly.Module(
  readFileSync(join(import.meta.dirname, '../../shared/zstd/zstd.wasm')),
);
export const wasm = wasmCodec(wasmModule);

/** It takes a whole archive, or what `packSplit` gives. */
export function memorySource(archive: Uint8Array | Map<string, Uint8Array>): Source {
  const bytes = archive instanceof Map ? (archive.get('a.pds') as Uint8Array) : archive;
  const copy = (start: number, end?: number): Uint8Array => new Uint8Array(bytes.subarray(start, end));
  return {
    name: 'memory',
    tail: async (length) => ({ bytes: copy(-length), size: bytes.length, tag: 'only' }),
    async read(offset, length, pin) {
      if (!pin.file) return expectLength('memory', copy(offset, offset + length), length);
      const file = archive instanceof Map ? archive.get(pin.file.path) : undefined;
      if (!file) throw badFile(pin.file.path);
      return expectFile(pin, file.length, new Uint8Array(file.subarray(offset, offset + length)), length);
    },
  };
}

export function readerOver(source: Source, overrides: Partial<ReaderContext> = {}): Reader {
  const cache = new Cache(DEFAULT_CACHE_BYTES);
  return new Reader({
    source,
    codec: wasm,
    cache,
    id: '',
    limits: WORKER_LIMITS,
    revalidateSeconds: Infinity,
    ...overrides,
  });
}

export interface Traffic {
  reads: number;
  bytes: number;
  /** Reads that are under way together make one round. */
  rounds: number;
}

/** Gives a function that counts each read into `traffic`, and holds it until its round is full. */
export function counter(traffic: Traffic): (bytes: number) => Promise<void> {
  let round: Promise<void> | undefined;
  return (bytes) => {
    traffic.reads++;
    traffic.bytes += bytes;
    round ??= new Promise((resolve) => {
      traffic.rounds++;
      setImmediate(() => {
        round = undefined;
        resolve();
      });
    });
    return round;
  };
}

export function counted(source: Source, traffic: Traffic): Source {
  const count = counter(traffic);
  return {
    name: source.name,
    async tail(length) {
      const tail = await source.tail(length);
      await count(tail.bytes.length);
      return tail;
    },
    async read(offset, length, pin) {
      await count(length);
      return source.read(offset, length, pin);
    },
  };
}
