// Publishing in a bucket: there is no lock, and there are versions.
import { ifDenied, type Location } from '../../stores/store.ts';
import type { Backend } from '../backend.ts';
import { freshFileName } from '../names.ts';
import { commitInBucket } from './commit.ts';
import { Conditions, timeOf } from './probes.ts';
import { readBlindState, readState } from './state.ts';
import { sweepBucket } from './sweep.ts';

export function bucketBackend(location: Location): Backend {
  const conditions = new Conditions(location);
  return {
    firstCommand: 'upload',
    nameFile: (hash, { base }) => freshFileName(hash, base),
    // Caches then keep the pieces that they have of these bytes.
    idOfAdopted: async (_, contentId) => contentId,
    async readBase({ isPlain, isDerived }) {
      if (isPlain) {
        const state = location.store.has.listing && (await readState(location).catch(ifDenied));
        return state || readBlindState(location);
      }
      const state = await readState(location);
      if (isDerived && state.live) await conditions.require();
      return state;
    },
    commit: (attempt, draft) => commitInBucket(attempt, conditions, draft),
    // A dry run writes nothing, so it goes by this machine's clock.
    sweep: async (request) =>
      sweepBucket(location, { ...request, now: request.dryRun ? Date.now() : await timeOf(location) }),
    now: () => timeOf(location),
    mayBeNamed: (archive) => archive === location.name,
  };
}
