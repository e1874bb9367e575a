// `pds versions` and `pds rollback`.

import { ArchiveNotFoundError, InputError, StorageError } from '../../shared/errors.ts';
import { printable } from '../../shared/key.ts';
import { changed } from '../../shared/sources/faults.ts';
import { Job } from '../job.ts';
import type { State } from '../publish/attempt.ts';
import { findBytes, presentVersions } from '../publish/bucket/copies.ts';
import { identifyLive, readState } from '../publish/bucket/state.ts';
import type { Version } from '../publish/history.ts';
import { withLocation } from '../publish/location.ts';
import { versionOf } from '../publish/metadata.ts';
import { listFiles } from '../publish/names.ts';
import { toCopy } from '../publish/payload.ts';
import { publish } from '../publish/publish.ts';
import { isSameObject, type Location } from '../stores/store.ts';
import { type BucketOptions, isUrl, parseTarget, type Target } from '../stores/target.ts';

export interface VersionRow {
  /** Null for an object that another tool uploaded. */
  version: string | null;
  published: string | null;
  /** The archive's bytes: for a head, with its files. */
  size: number;
  live: boolean;
  kept: boolean;
  rolledBack: boolean;
}

export interface RollbackSummary {
  url: string;
  destination: string;
  version: string;
  previous: string | null;
  warnings: string[];
}

/** Newest first. */
export function listVersions(url: string, options: BucketOptions): Promise<VersionRow[]> {
  return withLocation(bucketPlaceOf(url, options), options, async (location) => {
    const versions = await versionsIn(location, await readState(location));
    const files = versions.some((one) => one.files.length > 0) ? await listFiles(location) : undefined;
    return versions.map((one) => ({
      version: one.version || null,
      published: one.published ? new Date(one.published).toISOString() : null,
      size: one.files.reduce((sum, name) => sum + (files?.get(name)?.size ?? 0), one.size),
      live: Boolean(one.isLive),
      kept: Boolean(one.isKept),
      rolledBack: Boolean(one.isRolledBack),
    }));
  });
}

/** Restores `wanted`, which may be the start of a version, or else the version before the live one. */
export function rollBack(
  url: string,
  wanted: string | undefined,
  options: BucketOptions,
): Promise<RollbackSummary> {
  return withLocation(bucketPlaceOf(url, options), options, (location) => {
    const { store, name } = location;
    let first: State | undefined;
    return publish(location, {}, new Job(), async ({ state, commit }) => {
      first ??= state;
      if (!isSameObject(first.live, state.live)) throw overtaken(name, first, state);
      await identifyLive(location, state);
      const chosen = choose(name, await versionsIn(location, state), wanted);
      const from = chosen.isLive ? state.live : await findBytes(location, chosen);
      const present = chosen.files.length > 0 ? await listFiles(location) : undefined;
      if (!from || chosen.files.some((file) => !present?.has(file))) {
        if (!isSameObject(state.live, await store.head(location.key))) throw changed(name);
        throw new StorageError(
          `version ${chosen.version} of ${name} has lost some of its bytes, so nothing was changed; name another`,
        );
      }
      const { version, previous } = await commit({ ...chosen, kind: 'rollback', from: toCopy(from) });
      return { url: name, destination: store.place, version, previous, warnings: store.warnings };
    });
  });
}

async function versionsIn(location: Location, { history }: State): Promise<Version[]> {
  const versions = await presentVersions(location, history);
  if (versions.length === 0) throw new ArchiveNotFoundError(`${location.name} doesn't exist`);
  return versions;
}

function choose(name: string, versions: Version[], wanted: string | undefined): Version {
  const earlier = versions
    .slice(versions.findIndex(({ isLive }) => isLive) + 1)
    .filter((one) => !one.isRolledBack);
  const kept = versions.filter(({ isKept }) => isKept);
  const matches =
    wanted === undefined ? earlier.slice(0, 1) : kept.filter(({ version }) => version.startsWith(wanted));
  if (matches.length === 1 && wanted !== '') return matches[0];
  const problem =
    wanted === undefined
      ? 'no earlier version'
      : `${matches.length > 1 ? 'several versions' : 'no version'} like "${printable(wanted)}"`;
  const advice =
    kept.length > 0
      ? `name one of those that are kept: ${kept.map(labelOf).join(', ')}`
      : 'upload with --keep N to keep some';
  throw new InputError(`${name} has ${problem}; ${advice}`);
}

function labelOf({ version, isLive, isRolledBack }: Version): string {
  return version + (isLive ? ' (live)' : isRolledBack ? ' (rolled back)' : '');
}

function overtaken(name: string, first: State, now: State): StorageError {
  const describe = ({ live }: State): string =>
    live ? (versionOf(live) ? `version ${versionOf(live)}` : "another tool's object") : 'no object';
  return new StorageError(
    `another writer changed ${name} meanwhile, from ${describe(first)} to ${describe(now)}, so nothing was rolled back; look at \`pds versions\`, and name the version to restore`,
  );
}

function bucketPlaceOf(url: string, options: BucketOptions): Target {
  if (isUrl(url)) return parseTarget(url, options);
  throw new InputError(
    `${printable(url)} is a file, and only a bucket keeps versions. Give a published archive's name, or a URL such as r2://bucket/name.pds, and add --local for the bucket of \`wrangler dev\``,
  );
}
