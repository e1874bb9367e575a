// The folder beside a head in a bucket: the head's files, and a lease for each writer that is at work.
//
// A file's name ends in its writer's random id, so once nothing points at a file, nothing ever will again,
// unless a writer that is at work has read a head that does. Files are therefore removed only while no lease is held.
import { randomBytes } from 'node:crypto';
import { posix } from 'node:path';
import { InputError, StorageError } from '../../shared/errors.ts';
import { FILE_NAME, type HeadFile } from '../../shared/format/head.ts';
import { inParallel } from '../../shared/parallel.ts';
import { Job } from '../job.ts';
import { type Bucket, contentIn, isConflict, NoConditionsError, type StoredObject } from '../stores/store.ts';
import { idOfBytes, partsFolderOf } from './parts-folder.ts';

const MINUTE = 60_000;
/** A writer renews its lease, and stops trusting it long before others take it for a killed writer's. */
const LEASE = { renewMs: 5 * MINUTE, trustMs: 20 * MINUTE, expireMs: 60 * MINUTE };
const LEASE_NAME = /^writer-[\da-f]+$/;

export class BucketParts {
  /** The bytes sent as files. */
  bytesSent = 0;
  readonly #bucket: Bucket;
  readonly #key: string;
  readonly #job: Job;
  readonly #id = randomBytes(5).toString('hex');
  #lease: { renewedAt: number; hasLapsed: boolean; timer: NodeJS.Timeout } | undefined;
  /** What this writer has stored, so that another try sends nothing twice. */
  readonly #stored = new Set<string>();

  /** `key` is the live object's. */
  constructor(bucket: Bucket, key: string, job: Job) {
    this.#bucket = bucket;
    this.#key = key;
    this.#job = job;
  }

  get folder(): string {
    return partsFolderOf(posix.basename(this.#key));
  }

  /** Runs `work` under a lease. It must read the live object and the kept versions only after it has started. */
  async leased<T>(work: () => Promise<T>): Promise<T> {
    const lease = {
      renewedAt: Date.now(),
      hasLapsed: false,
      timer: setInterval(() => renew().catch(() => {}), LEASE.renewMs).unref(),
    };
    const renew = async (): Promise<void> => {
      const sentAt = Date.now();
      await this.#bucket.put(this.#leaseKey, contentIn(Buffer.from(this.#id)), {}, new Job());
      lease.hasLapsed ||= Date.now() - lease.renewedAt > LEASE.trustMs;
      lease.renewedAt = sentAt;
    };
    try {
      await renew();
      this.#lease = lease;
      return await work();
    } finally {
      clearInterval(lease.timer);
      // If this fails, a later writer removes the lease once it has expired.
      await this.#bucket.delete(this.#leaseKey).catch(() => {});
    }
  }

  /** Called before a commit. After a long pause, such as a laptop's sleep, this writer's files may be gone. */
  checkLease(): void {
    const lease = this.#lease;
    if (lease && (lease.hasLapsed || Date.now() - lease.renewedAt > LEASE.trustMs))
      throw new StorageError(
        'this was paused for too long, and its files may have been removed; run it again',
      );
  }

  /** Some stores ignore a condition without a word. So one that must fail is tried on the lease. */
  async requireConditions(): Promise<void> {
    try {
      await this.#bucket.put(this.#leaseKey, contentIn(Buffer.from(this.#id)), {}, this.#job, {
        etag: '0'.repeat(32),
      });
    } catch (error) {
      if (isConflict(error)) return;
      if (!(error instanceof NoConditionsError)) throw error;
    }
    throw new InputError(
      "this store doesn't heed If-Match on a write, so an update could undo another's; use `pds upload`, which replaces the whole archive",
    );
  }

  async put(bytes: Uint8Array): Promise<HeadFile> {
    const name = `${idOfBytes(bytes)}-${this.#id}.bin`;
    if (!this.#stored.has(name)) {
      await this.#bucket.put(this.#keyOf(name), contentIn(bytes), {}, this.#job);
      this.bytesSent += bytes.length;
    }
    this.#stored.add(name);
    return { name, length: bytes.length };
  }

  /** Copies a whole archive inside the bucket, to be the first file of a head. */
  async adopt(object: StoredObject, id: string): Promise<HeadFile> {
    const name = `${id}-${this.#id}.bin`;
    if (!this.#stored.has(name)) await this.#bucket.copy(object, this.#keyOf(name), {}, this.#job);
    this.#stored.add(name);
    return { name, length: object.size };
  }

  /** The folder's files, and whether another writer is at work. It removes leases that have expired. */
  async survey(): Promise<{ files: string[]; isBusy: boolean }> {
    const prefix = this.#keyOf('');
    const objects = (await this.#bucket.list(prefix)).map(({ key, modified }) => ({
      name: key.slice(prefix.length),
      key,
      modified,
    }));
    const leases = objects.filter(({ name, key }) => LEASE_NAME.test(name) && key !== this.#leaseKey);
    const expired = leases.filter(({ modified }) => modified < Date.now() - LEASE.expireMs);
    for (const { key } of expired) await this.#bucket.delete(key);
    // Only names with a writer's id: others may be from a split archive that another tool copied here.
    const files = objects.map(({ name }) => name).filter((name) => FILE_NAME.exec(name)?.[2]);
    return { files, isBusy: leases.length > expired.length };
  }

  async remove(names: string[]): Promise<void> {
    await inParallel(names, (name) => this.#bucket.delete(this.#keyOf(name)));
  }

  get #leaseKey(): string {
    return this.#keyOf(`writer-${this.#id}`);
  }

  #keyOf(name: string): string {
    return `${this.#key}.parts/${name}`;
  }
}
