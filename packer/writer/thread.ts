// A worker thread of pool.ts.
import { parentPort, workerData } from 'node:worker_threads';
import { type Batch, Compressor, storeBatch } from './compressor.ts';

const compressor = new Compressor(workerData);

parentPort?.on('message', (batch: Batch) => {
  const stored = storeBatch(batch, compressor);
  parentPort?.postMessage(stored, [stored.bytes.buffer, stored.lengths.buffer, stored.checksums.buffer]);
});
