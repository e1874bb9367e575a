// The library as it runs in workerd, for pds-edge/worker and for generated modules.
import { codec } from './codec.ts';
import { type WorkerLibrary, workerLibrary } from './library.ts';
import { warmUp } from './warm-up.ts';

// If this fails, the first request meets the same failure and reports it.
warmUp(codec)?.catch(() => {});

export const library: WorkerLibrary = workerLibrary(codec);
