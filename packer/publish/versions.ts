// Kept versions: `name@VERSION.pds` beside `name.pds`, ordered by when each was last published.
import { createHash } from 'node:crypto';
import { ArchiveNotFoundError, InputError, StorageError } from '../../shared/errors.ts';
import { printable } from '../../shared/key.ts';
import { inParallel } from '../../shared/parallel.ts';
import {
  changed,
  readRange,
  VERSION_LENGTH,
  VERSION_METADATA,
  VERSION_SUFFIX,
} from '../../shared/sources/source.ts';
import type { Table } from '../../shared/table/table.ts';
import type { Job } from '../job.ts';
import {
  type Bucket,
  type Content,
  contentIn,
  isConflict,
  type Metadata,
  partsOf,
  type StoredObject,
  storedContent,
} from '../stores/store.ts';
import { followsWrite, isAbandoned, isPending } from './writes.ts';

const PUBLISHED_METADATA = 'pds-published';
/** On an object uploaded without --keep: the last kept version that was live before it. */
const PREVIOUS_METADATA = 'pds-previous';

/** On a kept version: when a rollback last made it live. */
const RESTORED_METADATA = 'pds-restored';

export interface Version extends StoredObject {
  /** Whether its metadata names its version. Otherwise another tool put it there. */
  isRecorded: boolean;
  version: string;
  /** An ISO time, or empty if the object doesn't say. */
  published: string;
}

/** The object itself: a whole archive, or a head without its files. */
export function contentOf({ source, tail }: Table): Content {
  if (tail.head) return contentIn(tail.bytes);
  // A local file that changes is no race in the bucket, so it mustn't be tried again as one.
  const refuse = (cause: unknown): never => {
    throw isConflict(cause)
      ? new StorageError(`${source.name} was written over while it was being sent`, { cause })
      : cause;
  };
  return { size: tail.size, read: (offset, length) => readRange(source, tail, offset, length).catch(refuse) };
}

export async function hashVersion(content: Content, job: Job): Promise<string> {
  const hash = createHash('sha256');
  for await (const part of partsOf(content)) {
    hash.update(part);
    await job.advance(0);
  }
  return hash.digest('hex').slice(0, VERSION_LENGTH);
}

export function keptKeyOf(key: string, version: string): string {
  return key.replace(/(\.pds)?$/, `@${version}$1`);
}

/** One archive in a bucket: the live object and its kept versions. */
export class History {
  readonly #bucket: Bucket;
  readonly #key: string;
  readonly #job: Job;
  readonly #stem: string;
  #lastStamp = 0;

  constructor(bucket: Bucket, key: string, job: Job) {
    this.#bucket = bucket;
    this.#key = key;
    this.#job = job;
    this.#stem = key.replace(/\.pds$/, '');
  }

  keyOf(version: string): string {
    return keptKeyOf(this.#key, version);
  }

  /** Its version is empty if something other than `pds upload` put it there. */
  live(): Promise<Version | undefined> {
    return this.find(this.#key);
  }

  async find(key: string): Promise<Version | undefined> {
    const object = await this.#bucket.head(key);
    if (!object) return undefined;
    const { [VERSION_METADATA]: version = '', [PUBLISHED_METADATA]: published = '' } = object.metadata;
    this.#lastStamp = Math.max(
      this.#lastStamp,
      Date.parse(object.metadata[RESTORED_METADATA] ?? published) || 0,
    );
    const isRecorded = VERSION_SUFFIX.test(`@${version}`);
    return { ...object, version: isRecorded ? version.slice(-VERSION_LENGTH) : '', isRecorded, published };
  }

  /**
   * Newest first. An object counts only if its name is that of its own version. A copy that was kept
   * through wrangler has no metadata to say so, and is hashed.
   */
  async kept(): Promise<Version[]> {
    const prefix = `${this.#stem}@`;
    const keys = (await this.#bucket.list(prefix))
      .map(({ key }) => key)
      .filter((key) => key === this.keyOf(key.slice(prefix.length, prefix.length + VERSION_LENGTH)));
    const found = await inParallel(keys, async (key) => {
      const object = await this.find(key);
      return object && { ...object, version: await this.#identify(object) };
    });
    return found
      .filter(
        (object): object is Version => object !== undefined && object.key === this.keyOf(object.version),
      )
      .sort((a, b) => (a.published < b.published ? 1 : -1));
  }

  /** The live object, and the kept versions that have been live. */
  async list(): Promise<{ live: Version | undefined; kept: Version[] }> {
    const [kept, live] = [await this.kept(), await this.live()];
    return { live, kept: kept.filter((one) => !isPending(one, live)) };
  }

  /** Later than every stamp seen, whatever this machine's clock says. */
  stamp(version: string): Metadata {
    this.#lastStamp = Math.max(Date.now(), this.#lastStamp + 1);
    return { [VERSION_METADATA]: version, [PUBLISHED_METADATA]: new Date(this.#lastStamp).toISOString() };
  }

  /** The metadata for an upload that isn't kept, from which a rollback must still find its way back. */
  async stampUnkept(version: string, live: Version | undefined): Promise<Metadata> {
    const isKept = live?.version && (await this.find(this.keyOf(live.version)));
    const previous = isKept ? live.version : live?.metadata[PREVIOUS_METADATA];
    return { ...this.stamp(version), ...(previous ? { [PREVIOUS_METADATA]: previous } : {}) };
  }

  /** Makes `live` the newest kept version, so that the next rollback returns to it. */
  async remember(live: Version, kept: Version[]): Promise<string> {
    const version = await this.#identify(live);
    if (kept[0]?.version !== version)
      await this.#bucket.copy(live, this.keyOf(version), this.stamp(version), this.#job);
    return version;
  }

  /** Makes the newest kept version from new bytes, or from an older copy of them, before it replaces `live`. */
  async store(version: string, from: Content | Version, live: Version | undefined): Promise<Version> {
    const key = this.keyOf(version);
    const hasBeenLive = 'key' in from && !isPending(from, live);
    const metadata = { ...this.stamp(version), ...(hasBeenLive ? {} : followsWrite(live)) };
    if ('key' in from) await this.#bucket.copy(from, key, metadata, this.#job);
    else await this.#bucket.put(key, from, metadata, this.#job);
    return this.#stored(key, version, from.size);
  }

  /** Records a rollback on its version. That keeps its place in the order, so another rollback goes further back. */
  async markRestored(kept: Version): Promise<Version> {
    const now = this.stamp(kept.version)[PUBLISHED_METADATA];
    const metadata = { ...kept.metadata, [VERSION_METADATA]: kept.version, [RESTORED_METADATA]: now };
    await this.#bucket.copy(kept, kept.key, metadata, this.#job);
    return this.#stored(kept.key, kept.version, kept.size);
  }

  /** Another publisher's pruning can take the live version's copy just as it goes live. This puts it back. */
  async keepLive(versions: string[]): Promise<void> {
    const live = await this.live();
    if (!live || !versions.includes(live.version) || (await this.find(this.keyOf(live.version)))) return;
    await this.remember(live, []).catch((error) => {
      if (!isConflict(error)) throw error;
    });
  }

  async #stored(key: string, version: string, size: number): Promise<Version> {
    const stored = await this.find(key);
    const { name } = this.#bucket.source(key);
    if (!stored) throw changed(name, 'it was pruned');
    if (stored.version === version && stored.size === size) return stored;
    throw new StorageError(`${name} doesn't hold the file that was just sent`);
  }

  /** Deletes a kept version that failed to go live, so that no rollback leads to it. It never throws. */
  async withdraw(version: string): Promise<void> {
    try {
      if ((await this.live())?.version !== version) await this.#bucket.delete(this.keyOf(version));
    } catch {
      // The failure that led here is the one to report.
    }
  }

  /** Leaves `count` versions, the live one among them. */
  async prune(count: number): Promise<string[]> {
    const kept = await this.kept();
    const live = await this.live();
    const earlier = kept.filter((one) => one.version !== live?.version && !isPending(one, live));
    const old = earlier.slice(count - 1);
    for (const one of kept) if (isAbandoned(one, live)) await this.#bucket.delete(one.key);
    for (const { key } of old) await this.#bucket.delete(key);
    const versions = old.map(({ version }) => version);
    if (old.length > 0) await this.keepLive(versions);
    return versions;
  }

  /** Finds `wanted`, which may be the start of a version, or else the version before the live one. */
  async chooseRollback(
    wanted: string | undefined,
  ): Promise<{ live: Version | undefined; chosen: Version; isLiveKept: boolean }> {
    const { live, kept } = await this.list();
    const name = this.#bucket.source(this.#key).name;
    if (!live && kept.length === 0) throw new ArchiveNotFoundError(`${name} doesn't exist`);
    const liveVersion = live && (await this.#identify(live));
    const position = kept.findIndex(({ version }) => version === liveVersion);
    const previous = kept.find(({ version }) => version === live?.metadata[PREVIOUS_METADATA]);
    // What another tool has replaced is the version that was live last, which after a rollback isn't the newest.
    const lastLive = ({ metadata, published }: Version): string => metadata[RESTORED_METADATA] ?? published;
    const before =
      position >= 0
        ? kept.slice(position + 1)
        : kept.toSorted((a, b) => (lastLive(a) < lastLive(b) ? 1 : -1));
    const earlier = previous && previous.version !== liveVersion ? [previous] : before.slice(0, 1);
    const matches = wanted === undefined ? earlier : kept.filter(({ version }) => version.startsWith(wanted));
    if (matches.length !== 1 || wanted === '') {
      const problem =
        wanted === undefined
          ? 'no earlier version'
          : `${matches.length > 1 ? 'several versions' : 'no version'} like "${printable(wanted)}"`;
      const advice =
        kept.length > 0
          ? `it has ${kept.map(({ version }) => version).join(', ')}`
          : 'upload with --keep N to keep some';
      throw new InputError(`${name} has ${problem}; ${advice}`);
    }
    return {
      live: live && { ...live, version: liveVersion as string },
      chosen: matches[0],
      isLiveKept: position >= 0,
    };
  }

  /** An object that something else uploaded is hashed. */
  async #identify(object: Version): Promise<string> {
    return object.version || hashVersion(storedContent(this.#bucket.source(object.key), object), this.#job);
  }
}
