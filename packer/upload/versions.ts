// Kept versions: `name@VERSION.pds` beside `name.pds`, ordered by when each was last published.
import { createHash } from 'node:crypto';
import { ArchiveNotFoundError, InputError, StorageError } from '../../shared/errors.ts';
import { TAIL_BYTES } from '../../shared/format/footer.ts';
import { printable } from '../../shared/key.ts';
import { inParallel } from '../../shared/parallel.ts';
import { readRange, VERSION_LENGTH, VERSION_METADATA, VERSION_SUFFIX } from '../../shared/sources/source.ts';
import type { Table } from '../../shared/table/table.ts';
import type { Job } from '../job.ts';
import {
  type Bucket,
  type Content,
  type Metadata,
  partsOf,
  type StoredObject,
  storedContent,
} from './bucket.ts';

const PUBLISHED_METADATA = 'pds-published';
/** On an object uploaded without --keep: the last kept version that was live before it. */
const PREVIOUS_METADATA = 'pds-previous';

export interface Version extends StoredObject {
  version: string;
  /** An ISO time, or empty if the object doesn't say. */
  published: string;
}

export function contentOf({ source, tail }: Table): Content {
  return { size: tail.size, read: (offset, length) => readRange(source, tail, offset, length) };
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
    this.#lastStamp = Math.max(this.#lastStamp, Date.parse(published) || 0);
    return { ...object, version: VERSION_SUFFIX.exec(`@${version}`)?.[1] ?? '', published };
  }

  /**
   * Newest first. An object counts only if its name is that of its own version. A copy that was kept
   * through wrangler has no metadata to say so, and is hashed.
   */
  async kept(): Promise<Version[]> {
    const prefix = `${this.#stem}@`;
    const keys = (await this.#bucket.list(prefix)).filter(
      (key) => key === this.keyOf(key.slice(prefix.length, prefix.length + VERSION_LENGTH)),
    );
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

  async makeLive(kept: Version): Promise<void> {
    await this.#bucket.copy(kept, this.#key, this.stamp(kept.version), this.#job);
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
    const old = kept.filter(({ version }) => version !== live?.version).slice(count - 1);
    for (const { key } of old) await this.#bucket.delete(key);
    return old.map(({ version }) => version);
  }

  /** Reads the live object's size, version and tail back. */
  async confirm(version: string, size: number, tail: Uint8Array): Promise<void> {
    const source = this.#bucket.source(this.#key);
    const found = await source.tail(TAIL_BYTES);
    if (
      found.size === size &&
      found.version === version &&
      Buffer.compare(found.bytes.subarray(-tail.length), tail) === 0
    )
      return;
    throw new StorageError(
      `${source.name} should now be version ${version}, of ${size} bytes, but reads back as ${printable(found.version ?? 'no version')}, of ${found.size}; is something else publishing it?`,
    );
  }

  /** Restores `wanted`, which may be the start of a version, or else the version before the live one. */
  async rollBack(wanted: string | undefined): Promise<{ version: string; previous: string | null }> {
    const [live, kept] = [await this.live(), await this.kept()];
    const name = this.#bucket.source(this.#key).name;
    if (!live && kept.length === 0) throw new ArchiveNotFoundError(`${name} doesn't exist`);
    const liveVersion = live && (await this.#identify(live));
    const position = kept.findIndex(({ version }) => version === liveVersion);
    const previous = kept.find(({ version }) => version === live?.metadata[PREVIOUS_METADATA]);
    const earlier =
      previous && previous.version !== liveVersion ? [previous] : kept.slice(position + 1, position + 2);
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
    const [chosen] = matches;
    // An upload without --keep has no other copy.
    if (live && position === -1) await this.remember({ ...live, version: liveVersion as string }, []);
    const { bytes } = await this.#bucket.source(chosen.key).tail(TAIL_BYTES);
    if (chosen.version !== live?.version)
      await this.makeLive({ ...((await this.find(chosen.key)) ?? chosen), version: chosen.version });
    await this.confirm(chosen.version, chosen.size, bytes);
    return { version: chosen.version, previous: liveVersion ?? null };
  }

  /** An object that something else uploaded is hashed. */
  async #identify(object: Version): Promise<string> {
    return object.version || hashVersion(storedContent(this.#bucket.source(object.key), object), this.#job);
  }
}
