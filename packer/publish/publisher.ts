// Makes a new version live. Every way of publishing ends here, in one conditional write of the live object.
import { setTimeout } from 'node:timers/promises';
import {
  ArchiveNotFoundError,
  CorruptArchiveError,
  hasCode,
  messageOf,
  StorageError,
} from '../../shared/errors.ts';
import { TAIL_BYTES } from '../../shared/format/footer.ts';
import { endsLikeHead } from '../../shared/format/head.ts';
import { printable } from '../../shared/key.ts';
import { inParallel } from '../../shared/parallel.ts';
import { changed, VERSION_METADATA } from '../../shared/sources/source.ts';
import type { Table } from '../../shared/table/table.ts';
import type { Job } from '../job.ts';
import { inArchive, readerOf } from '../reader/open.ts';
import {
  type Bucket,
  type Condition,
  type Content,
  isConflict,
  type Metadata,
  NoConditionsError,
} from '../stores/store.ts';
import { BucketParts } from './parts.ts';
import { History, type Version } from './versions.ts';
import { newWriteId, WRITES_METADATA, writesOf } from './writes.ts';

const REMEMBERED_WRITES = 64;
const MAX_TRIES = 30;

export const NEW_HEAD_WARNING =
  'the archive is now a head with its files beside it. A Worker built with pds-edge 0.1 answers 502 for that, so deploy the Worker first; `pds compact` makes one whole file again';

/** What is to become the live object. */
export interface Release {
  version: string;
  content: Content;
  isEmpty: boolean;
  isHead: boolean;
}

export interface Outcome {
  version: string;
  /** Whether the release's bytes were sent, and not found in the bucket. */
  sent: boolean;
  previous: string | null;
  pruned: string[];
}

export interface PublishOptions {
  keep: number | undefined;
  /** Whether the release is made from the live archive, so that an unconditional write could undo another's. */
  isDerived?: boolean;
  hasFiles?: boolean;
}

export function keptWarning(version: string): string {
  return `the archive that was live is kept as version ${version}, and \`pds rollback\` brings it back`;
}

export class Publisher {
  readonly history: History;
  readonly parts: BucketParts;
  readonly #bucket: Bucket;
  readonly #key: string;
  readonly #job: Job;
  #needsConditions = false;
  #hasMetHead = false;

  constructor(bucket: Bucket, key: string, job: Job) {
    this.history = new History(bucket, key, job);
    this.parts = new BucketParts(bucket, key, job);
    this.#bucket = bucket;
    this.#key = key;
    this.#job = job;
  }

  /** `prepare` runs again whenever another publisher wins the race. It gives undefined if there is nothing to do. */
  async publish(
    { keep, isDerived = false, hasFiles = isDerived }: PublishOptions,
    prepare: (live: Version | undefined) => Promise<Release | undefined>,
  ): Promise<Outcome> {
    let [sent, isEmpty] = [false, false];
    const attempt = async (): Promise<Omit<Outcome, 'pruned'>> => {
      const live = await this.history.live();
      const release = await prepare(live);
      if (release) sent = (await this.#replace(live, release, keep)) || sent;
      isEmpty = release?.isEmpty ?? false;
      return { version: release?.version ?? live?.version ?? '', sent, previous: live?.version || null };
    };
    // A plain upload needs no more than to read and write its one object.
    if (!keep && !hasFiles) {
      const outcome = await this.#untilItLands(attempt);
      return { ...outcome, pruned: this.#hasMetHead ? await this.#tidy(undefined) : [] };
    }
    const outcome = await this.parts.leased(async () => {
      this.#needsConditions = isDerived;
      if (isDerived) await this.parts.requireConditions();
      return this.#untilItLands(attempt);
    });
    // What an empty archive replaced stays, whatever `keep` says.
    return { ...outcome, pruned: await this.#tidy(keep && isEmpty ? Math.max(keep, 2) : keep) };
  }

  /** Restores `wanted`, which may be the start of a version, or else the version before the live one. */
  rollBack(wanted: string | undefined): Promise<{ version: string; previous: string | null }> {
    const { history } = this;
    return this.parts.leased(() =>
      this.#untilItLands(async () => {
        const { live, chosen, isLiveKept } = await history.chooseRollback(wanted);
        // An upload without --keep has no other copy.
        if (live && !isLiveKept) await history.remember(live, []);
        const restored = await history.markRestored(chosen);
        if (chosen.version !== live?.version || !live.isRecorded) {
          const copy = (metadata: Metadata, condition?: Condition): Promise<void> =>
            this.#bucket.copy(restored, this.#key, metadata, this.#job, condition);
          await this.#commit(live, history.stamp(chosen.version), chosen.size, copy);
        }
        await history.keepLive([chosen.version]);
        return { version: chosen.version, previous: live?.version ?? null };
      }),
    );
  }

  /** Runs `work` on the archive that is at `object`. If that has been replaced, it throws `archive_changed`. */
  async withTable<T>(object: Version | undefined, work: (table: Table) => Promise<T>): Promise<T> {
    const source = this.#bucket.source(object?.key ?? this.#key);
    if (!object) throw new ArchiveNotFoundError(`${source.name} doesn't exist; \`pds upload\` makes it`);
    return inArchive(source, async () => {
      const table = await readerOf(source).run((opened) => opened);
      if (table.tail.tag !== object.etag) throw changed(source.name);
      return work(table);
    });
  }

  async #untilItLands<T>(attempt: () => Promise<T>): Promise<T> {
    for (let tries = 1; ; tries++) {
      try {
        return await attempt();
      } catch (cause) {
        if (!isConflict(cause)) throw cause;
        if (tries === MAX_TRIES)
          throw new StorageError(
            `other publishers won ${MAX_TRIES} times in a row, so nothing was changed; try again`,
            { cause },
          );
        await setTimeout(Math.random() * Math.min(20 * 2 ** tries, 2000), undefined, {
          signal: this.#job.signal,
        });
      }
    }
  }

  /** Gives whether the release's bytes were sent. */
  async #replace(live: Version | undefined, release: Release, keep: number | undefined): Promise<boolean> {
    const [history, bucket, job] = [this.history, this.#bucket, this.#job];
    const { version, content, isEmpty, isHead } = release;
    const isRelease = (object?: Version): boolean =>
      object?.version === version && object.size === content.size;
    const kept = keep ? await history.kept() : [];
    const copy = kept.find(isRelease);
    if (isRelease(live) && live) {
      if (keep) await history.remember(live, copy ? [copy] : kept);
      return false;
    }
    const wasHead = live !== undefined && endsLikeHead((await bucket.source(this.#key).tail(64)).bytes);
    this.#hasMetHead ||= wasHead;
    // An empty archive is most often a failed export, so what it replaces is kept whatever --keep says.
    const saved = live && (isEmpty || (keep && keep > 1)) ? await history.remember(live, kept) : undefined;
    if (!copy) job.begin('uploading', content.size);

    if (keep) {
      const stored = await history.store(version, copy ?? content, live);
      const write = (metadata: Metadata, condition?: Condition): Promise<void> =>
        bucket.copy(stored, this.#key, metadata, job, condition);
      await this.#commit(live, history.stamp(version), content.size, write).catch(async (error) => {
        // After a lost race a whole file will be tried again, so its copy stays.
        if (!copy && (isHead || !isConflict(error))) await history.withdraw(version);
        throw error;
      });
      await history.keepLive([version]);
    } else {
      const write = (metadata: Metadata, condition?: Condition): Promise<void> =>
        bucket.put(this.#key, content, metadata, job, condition);
      await this.#commit(
        live,
        await history.stampUnkept(version, live && { ...live, version: saved ?? live.version }),
        content.size,
        write,
      );
    }
    if (saved && isEmpty) bucket.warnings.push(keptWarning(saved));
    if (isHead && !wasHead) bucket.warnings.push(NEW_HEAD_WARNING);
    await this.#confirm(release);
    return !copy;
  }

  /** Writes the live object if it is still `base`. Otherwise it throws a conflict, and nothing has changed. */
  async #commit(
    base: Version | undefined,
    stamp: Metadata,
    size: number,
    write: (metadata: Metadata, condition?: Condition) => Promise<void>,
  ): Promise<void> {
    const id = newWriteId(stamp[VERSION_METADATA]);
    const metadata = {
      ...stamp,
      [WRITES_METADATA]: [id, ...writesOf(base)].slice(0, REMEMBERED_WRITES).join(','),
    };
    this.parts.checkLease();
    try {
      await write(metadata, { etag: base?.etag }).catch((error) => {
        if (!(error instanceof NoConditionsError) || this.#needsConditions) throw error;
        return write(metadata);
      });
    } catch (error) {
      if (!(error instanceof StorageError)) throw error;
      // The write may have landed and only its answer been lost. Its retry then fails against itself.
      const now = await this.history.live();
      const writes = writesOf(now);
      if (writes.includes(id) && (writes[0] !== id || now?.size === size)) return;
      if (writes.length < REMEMBERED_WRITES || writes.includes(writesOf(base)[0])) throw error;
      throw new StorageError(
        "so many others have published meanwhile that it can't be told whether this write landed",
        { cause: error },
      );
    }
  }

  /** Reads the live object's size and tail back, unless another publisher has replaced it already. */
  async #confirm({ version, content }: Release): Promise<void> {
    const source = this.#bucket.source(this.#key);
    const found = await source.tail(TAIL_BYTES);
    if (found.version && found.version !== version) return;
    const length = Math.min(found.bytes.length, content.size);
    if (
      found.version &&
      found.size === content.size &&
      Buffer.compare(found.bytes, await content.read(content.size - length, length)) === 0
    )
      return;
    throw new StorageError(
      `${source.name} should now be version ${version}, of ${content.size} bytes, but reads back as ${printable(found.version ?? 'no version')}, of ${found.size}; is something else publishing it?`,
    );
  }

  /** Prunes versions, and removes the files that nothing needs. While others are at work it is left to the last of them. */
  async #tidy(keep: number | undefined): Promise<string[]> {
    let pruned: string[] = [];
    try {
      const { files, isBusy } = await this.parts.survey();
      if (isBusy) return pruned;
      if (keep) pruned = await this.history.prune(keep);
      if (files.length > 0) await this.#removeUnused(files);
    } catch (error) {
      if (!isConflict(error) && !hasCode(error, 'archive_not_found'))
        this.#bucket.warnings.push(`the new version is live, but old ones remain: ${messageOf(error)}`);
    }
    return pruned;
  }

  /** `files` was listed before this started. A writer that starts after the last check builds on a head whose files stay. */
  async #removeUnused(files: string[]): Promise<void> {
    const live = await this.history.live();
    const objects = [...(live ? [live] : []), ...(await this.history.kept())];
    const used = await inParallel(objects, async (object) => {
      if (!endsLikeHead((await this.#bucket.source(object.key).tail(64)).bytes)) return [];
      return this.withTable(object, async ({ tail }) => {
        if (!tail.head) throw new CorruptArchiveError('a head could not be read');
        return tail.head.files.map(({ name }) => name);
      });
    });
    const names = new Set(used.flat());
    const unused = files.filter((name) => !names.has(name));
    if (unused.length === 0 || (await this.parts.survey()).isBusy) return;
    const now = await this.history.live();
    if (now?.etag === live?.etag && now?.metadata[WRITES_METADATA] === live?.metadata[WRITES_METADATA])
      await this.parts.remove(unused);
  }
}
