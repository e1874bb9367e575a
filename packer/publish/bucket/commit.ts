// The commit in a bucket. Rule 2: one conditional write of the live object, which names the new history, decides everything.

import { hasCode, InputError } from '../../../shared/errors.ts';
import { changed } from '../../../shared/sources/faults.ts';
import { VERSION_METADATA } from '../../../shared/sources/object-names.ts';
import { allowancesIn, emptyingProblem } from '../../allow.ts';
import { isConflict, isSameObject, type StoredObject } from '../../stores/store.ts';
import type { Attempt, Draft, Outcome } from '../attempt.ts';
import { type History, historyAfter, keptIn, liveIn, prunedBetween, reasonToRescue } from '../history.ts';
import {
  HISTORY_METADATA,
  NO_HISTORY,
  newWriteId,
  REMEMBERED_WRITES,
  versionOf,
  WRITES_METADATA,
  writesOf,
} from '../metadata.ts';
import { fileKeyOf, historyNameOf, markOf } from '../names.ts';
import { toCopy } from '../payload.ts';
import { afterCommit } from './after-commit.ts';
import { findBytes, secureVersions } from './copies.ts';
import { encodeHistory, needsNoFile } from './history-file.ts';
import { writeLive } from './live-object.ts';
import type { Conditions } from './probes.ts';
import { identifyLive } from './state.ts';

const RESCUED = {
  empty: 'the archive that was live',
  updates: 'this replaces the updates made since the last upload; the archive that had them',
};

export async function commitInBucket(
  attempt: Attempt,
  conditions: Conditions,
  given?: Draft,
): Promise<Outcome> {
  const { location, state, keep } = attempt;
  if (
    given &&
    reasonToRescue(liveIn(state.history), given) === 'empty' &&
    !allowancesIn(attempt).includes('empty')
  )
    throw new InputError(emptyingProblem(location.name));
  const plan = (): History => historyAfter(state.history, given, keep, markOf(state.live));
  if ((given || keep || state.history.keep) && plan().versions.some(({ version }) => !version))
    await identifyLive(location, state);
  const history = plan();
  const [old, next] = [liveIn(state.history), liveIn(history)];
  const pruned = next ? prunedBetween(state.history, history) : [];
  const outcome = { version: next?.version ?? '', previous: old?.version || null, sent: false, pruned };

  const isSame = !given || (given.version === versionOf(state.live) && given.size === state.live?.size);
  if (
    !next ||
    (isSame && pruned.length === 0 && history.keep === state.history.keep && !old?.isKept === !next.isKept)
  )
    return { ...outcome, removed: await afterCommit(attempt, { next, pruned }) };
  // The same version gets its new history by a copy onto itself.
  const draft: Draft = isSame
    ? { ...next, kind: 'history', from: toCopy(state.live as StoredObject) }
    : { ...given };
  const kept = keptIn(state.history, draft.version);
  const held = kept && draft.from.kind === 'send' && (await findBytes(location, kept));
  if (held) draft.from = toCopy(held);
  await land(attempt, draft, history, await conditions.allowParts(draft.size));

  const reason = reasonToRescue(old, draft);
  if (reason) {
    const how = location.store.has.listing ? '' : ', with S3 keys';
    location.store.warnings.push(
      `${RESCUED[reason]} is kept as version ${old?.version}, and \`pds rollback\` brings it back${how}`,
    );
  }
  return {
    ...outcome,
    sent: draft.from.kind === 'send',
    removed: await afterCommit(attempt, { next, pruned }, draft),
  };
}

/** Makes `draft` live. If it throws a conflict, nothing has changed. */
async function land(attempt: Attempt, draft: Draft, history: History, inParts: boolean): Promise<void> {
  const { location, state } = attempt;
  const { store, key } = location;
  if (draft.from.kind === 'send' && draft.files.length === 0) attempt.job.begin('uploading', draft.size);
  await secureVersions(attempt, draft, history);
  const from = inParts ? await parked(attempt, draft) : draft.from;
  const write = newWriteId(draft.version);
  const historyName = state.isBlind || needsNoFile(history) ? undefined : historyNameOf(state.live, write);
  const metadata = {
    [VERSION_METADATA]: draft.version,
    [WRITES_METADATA]: [write, ...writesOf(state.live)].slice(0, REMEMBERED_WRITES).join(','),
    ...(state.isBlind ? {} : { [HISTORY_METADATA]: historyName ?? NO_HISTORY }),
  };
  try {
    if (historyName)
      await store.put(
        fileKeyOf(key, historyName),
        await encodeHistory({ ...history, parent: state.historyName }),
      );
    // From here on, sweeps spare what that history names. The ETag alone would miss a commit that has been rolled back.
    if (!state.isBlind && !isSameObject(state.live, await store.head(key))) throw changed(location.name);
    await writeLive(attempt, from, { metadata, inParts }, write);
  } catch (error) {
    const hasLost = isConflict(error) || hasCode(error, 'busy');
    if (historyName && hasLost) await store.delete(fileKeyOf(key, historyName)).catch(() => {});
    throw error;
  }
}

/** After a lost race, a large file waits in the bucket, so that each further try is only a copy. */
async function parked(
  { location, files, isRetry, isDerived, state }: Attempt,
  draft: Draft,
): Promise<Draft['from']> {
  const { from } = draft;
  if (from.kind === 'copy' || !isRetry || isDerived || state.isBlind) return from;
  const { name } = await files.put(from.content, draft.version);
  const object = await location.store.head(fileKeyOf(location.key, name));
  return object ? toCopy(object) : from;
}
