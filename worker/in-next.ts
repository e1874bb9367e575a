// pds-edge/worker as Next.js bundles it.

import { ALL_STEMMERS } from '../shared/derived/search/all-stemmers.ts';
import { addStemmers } from '../shared/derived/search/stemmers.ts';
import { workerLibrary } from './app/library.ts';
import { isolate } from './runtime/in-next.ts';

export * from '../shared/public.ts';

addStemmers(ALL_STEMMERS);

export const { createApp, openArchive } = workerLibrary(isolate.codec, isolate);
