// Compresses rows in batches. Each value is a frame of its own, so no byte depends on the thread count.
import { extname } from 'node:path';
import { Worker } from 'node:worker_threads';
import type { EncodedKey } from '../../../shared/key.ts';
import { KiB, MiB } from '../../../shared/limits.ts';
import type { Row } from '../../rows/sorter.ts';
import type { FrameSettings, Zstd } from '../../zstd/compressor.ts';
import { type Batch, type StoredBatch, storeBatch } from './batch.ts';

const BATCH_BYTES = 256 * KiB;
const BATCH_ROWS = 4096;
const BATCHES_A_THREAD = 4;
const MAX_BYTES_IN_FLIGHT = 64 * MiB;

export interface StoredRows extends StoredBatch {
  keys: EncodedKey[];
}

/** Yields the rows' stored bytes in order. Without `frames`, nothing is compressed. */
export async function* storeRows(
  rows: Iterable<Row>,
  zstd: Zstd,
  frames: FrameSettings | undefined,
  threadCount: number,
): AsyncGenerator<StoredRows> {
  if (!frames || threadCount === 1) {
    const compressor = frames && zstd.compressor(frames);
    for (const { keys, batch } of batches(rows)) yield { keys, ...storeBatch(batch, compressor) };
    return;
  }
  const threads = Array.from({ length: threadCount }, () => new Thread(frames));
  const queue: { size: number; stored: Promise<StoredRows> }[] = [];
  try {
    let inFlight = 0;
    for (const { keys, batch } of batches(rows)) {
      const size = batch.bytes.length;
      const idlest = threads.reduce((a, b) => (b.waiting.length < a.waiting.length ? b : a));
      const stored = idlest.store(batch).then((result) => ({ keys, ...result }));
      // It is awaited in its turn, which an earlier failure may prevent.
      stored.catch(() => {});
      queue.push({ size, stored });
      for (
        inFlight += size;
        queue.length >= threadCount * BATCHES_A_THREAD || inFlight > MAX_BYTES_IN_FLIGHT;
      ) {
        const [oldest] = queue.splice(0, 1);
        inFlight -= oldest.size;
        yield oldest.stored;
      }
    }
    for (const { stored } of queue) yield stored;
  } finally {
    await Promise.all(threads.map((thread) => thread.stop()));
  }
}

function* batches(rows: Iterable<Row>): Generator<{ keys: EncodedKey[]; batch: Batch }> {
  let keys: EncodedKey[] = [];
  let values: Uint8Array[] = [];
  let size = 0;
  const take = (): { keys: EncodedKey[]; batch: Batch } => {
    const batch = { bytes: new Uint8Array(size), lengths: new Uint32Array(values.length) };
    for (let i = 0, at = 0; i < values.length; at += values[i++].length) {
      batch.bytes.set(values[i], at);
      batch.lengths[i] = values[i].length;
    }
    const taken = { keys, batch };
    [keys, values, size] = [[], [], 0];
    return taken;
  };
  for (const row of rows) {
    keys.push(row.key);
    values.push(row.value());
    size += row.length;
    if (size >= BATCH_BYTES || keys.length === BATCH_ROWS) yield take();
  }
  if (keys.length > 0) yield take();
}

class Thread {
  readonly waiting: { resolve: (stored: StoredBatch) => void; reject: (error: unknown) => void }[] = [];
  readonly #worker: Worker;
  #failure: unknown;

  constructor(frames: FrameSettings) {
    // The parent's flags, such as --input-type, may not suit a thread.
    this.#worker = new Worker(new URL(`thread${extname(import.meta.url)}`, import.meta.url), {
      workerData: frames,
      execArgv: [],
    });
    this.#worker.on('message', (stored) => this.waiting.shift()?.resolve(stored));
    this.#worker.on('error', (error) => {
      this.#failure = error;
      for (const { reject } of this.waiting.splice(0)) reject(error);
    });
  }

  store(batch: Batch): Promise<StoredBatch> {
    if (this.#failure) return Promise.reject(this.#failure);
    this.#worker.postMessage(batch, [batch.bytes.buffer, batch.lengths.buffer]);
    return new Promise((resolve, reject) => this.waiting.push({ resolve, reject }));
  }

  async stop(): Promise<void> {
    await this.#worker.terminate();
  }
}
