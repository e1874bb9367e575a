// A worker thread of pool.ts.
import { parentPort, workerData } from 'node:worker_threads';
import { loadZstd } from '../../zstd/load.ts';
import { type Batch, storeBatch } from './batch.ts';

const compressor = (await loadZstd()).compressor(workerData);

parentPort?.on('message', (batch: Batch) => {
  const stored = storeBatch(batch, compressor);
  parentPort?.postMessage(stored, [stored.bytes.buffer, stored.lengths.buffer, stored.checksums.buffer]);
});
