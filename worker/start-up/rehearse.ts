// V8 compiles each JavaScript and WASM function at its first call. Left to the first request, that takes several times the
// 10 ms of CPU that the free plan gives a request. Start-up has an allowance of its own, so there the reader answers questions
// from small archives that the build makes.

import { Cache } from '../../shared/cache.ts';
import { MiB } from '../../shared/limits.ts';
import type { Archive } from '../../shared/reader/archive.ts';
import type { Source } from '../../shared/sources/source.ts';
import type { Codec } from '../../shared/zstd/codec.ts';
import { type Isolate, isolateOf, openIn } from '../storage/isolate.ts';
import type { Storage } from '../storage/storage.ts';

export interface Rehearsal {
  /** An archive, as base64. */
  sample: string;
  /** Where its tail starts, so that what lies before is read as a piece. Without it, the archive counts as bundled. */
  tailStart?: number;
  rounds: number;
  questions: ((archive: Archive) => Promise<unknown>)[];
}

/** What a rehearsal runs in. Global scope allows no timers and no I/O, so it has no retries and no Cache API. */
export interface Stage {
  isolate: Isolate;
  storage: Storage;
}

/** The answers of each one's last round. */
const rehearsed = new Map<Rehearsal, Promise<unknown[]>>();
let last: Promise<unknown> = Promise.resolve();

/**
 * workerd lets code be made from text only at start-up: not in a request, nor in a module that a request imports, where a
 * rehearsal would only add to the cost. It does so from the compatibility date 2025-06-01.
 */
export function isStartingUp(): boolean {
  try {
    return 'WebSocketPair' in globalThis && Reflect.construct(Function, ['return true'])();
  } catch {
    return false;
  }
}

/** Each runs once, and one at a time, so that their garbage dies young. If one fails, the first request meets that failure too. */
export function rehearse(codec: Codec, rehearsal: Rehearsal): Promise<unknown[]> | undefined {
  if (!rehearsed.has(rehearsal) && isStartingUp()) {
    const answers = last.then(() => perform(codec, rehearsal));
    rehearsed.set(rehearsal, answers);
    last = answers.catch(() => {});
  }
  return rehearsed.get(rehearsal);
}

export function stageFor(codec: Codec, { sample, tailStart }: Rehearsal): Stage {
  const bytes = Uint8Array.from(atob(sample), (letter) => letter.charCodeAt(0));
  const source: Source = {
    name: 'the sample',
    tail: async () => ({ bytes: bytes.slice(tailStart), size: bytes.length, tag: 'sample' }),
    read: async (offset, length) => bytes.slice(offset, offset + length),
  };
  return {
    isolate: { ...isolateOf(codec), cache: new Cache(MiB), retries: undefined, sharedCacheFor: undefined },
    storage: { id: '', kind: 'bucket', source: () => source, ...(tailStart === undefined && { bytes }) },
  };
}

/** Each question finds the cache empty. */
async function perform(codec: Codec, rehearsal: Rehearsal): Promise<unknown[]> {
  const [{ isolate, storage }, answers] = [stageFor(codec, rehearsal), [] as unknown[]];
  for (let round = 0; round < rehearsal.rounds; round++) {
    for (const [i, ask] of rehearsal.questions.entries()) {
      isolate.cache.clear();
      answers[i] = await ask(await openIn(isolate, storage, '', {}));
    }
  }
  return answers;
}
