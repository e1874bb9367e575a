import { CorruptArchiveError, InputError, messageOf, StorageError } from '../../shared/errors.ts';
import { printable } from '../../shared/key.ts';
import { checkInteger } from '../../shared/limits.ts';
import { unknownOptions } from '../../shared/option-names.ts';
import { VERSION_SUFFIX } from '../../shared/sources/source.ts';
import type { Table } from '../../shared/table/table.ts';
import { JOB_OPTIONS, Job, type JobOptions } from '../job.ts';
import { isUrl, withTable } from '../open.ts';
import { verify } from '../tools/verify.ts';
import { accountFor, R2_KEYS_ADVICE } from './account.ts';
import type { Bucket } from './bucket.ts';
import { withBucket } from './open-bucket.ts';
import { BUCKET_OPTIONS, type BucketOptions, formatTarget, parseTarget } from './target.ts';
import { contentOf, History, hashVersion } from './versions.ts';
import { WRANGLER_NOTE, WranglerObject } from './wrangler-upload.ts';

export interface UploadOptions extends BucketOptions, JobOptions {
  /** Keep this many versions, the live one among them, for rollbacks and for `/name@VERSION/key`. */
  keep?: number;
  /** Whether to check every value first. Default true. The file's structure is always checked. */
  verify?: boolean;
}

export interface UploadSummary {
  url: string;
  /** Where that really is: local or remote, with the folder or the endpoint. */
  destination: string;
  /** The start of the file's SHA-256. */
  version: string;
  size: number;
  /** False if the bucket already had these bytes. */
  sent: boolean;
  /** The version that was live before, if that is known. */
  previous: string | null;
  /** The versions that `keep` deleted. */
  pruned: string[];
  warnings: string[];
}

/** Publishes an archive at an `r2://` or `s3://` URL. Readers get the old version until they get the new. */
export async function upload(file: string, url: string, options: UploadOptions = {}): Promise<UploadSummary> {
  const { keep, local, endpoint } = options;
  const job = new Job(options);
  if (isUrl(file))
    throw new InputError(`the file to upload comes first, and must be local, not ${printable(file)}`);
  const target = parseTarget(url, options, file);
  const name = formatTarget(target, target.key);
  checkInteger('keep', keep, 1);
  if (VERSION_SUFFIX.test(target.key.replace(/\.pds$/, ''))) {
    throw new InputError(
      `${name} is the name of a kept version, which is served as immutable; use --keep to make one`,
    );
  }
  const byWrangler = !local && !endpoint && !(await accountFor(target, options));
  if (byWrangler && keep) throw new InputError(`--keep needs S3 keys: ${R2_KEYS_ADVICE}`);

  return withTable(file, {}, async (table) => {
    const problems = options.verify === false ? [] : (await verify(table, job)).problems;
    if (problems.length > 0) throw new CorruptArchiveError(`${problems[0]}; nothing was sent`);
    const content = contentOf(table);
    const version = await hashVersion(content, job);
    const warnings = unknownOptions(options, [...BUCKET_OPTIONS, ...JOB_OPTIONS, 'keep', 'verify']);
    if (!target.key.endsWith('.pds'))
      warnings.push(`the Worker serves only objects whose names end in .pds, and ${name} doesn't`);
    const isEmpty = table.info.keyCount === 0;
    if (isEmpty) warnings.push(`${printable(file)} holds no keys`);
    const summary = { url: name, version, size: content.size };
    if (byWrangler) {
      const object = new WranglerObject(target, options.jurisdiction, job);
      const saved = isEmpty ? await object.keepLive() : undefined;
      if (saved) warnings.push(`${keptWarning(saved)}, with S3 keys`);
      await object.upload(content, version);
      return {
        ...summary,
        destination: 'remote, through wrangler',
        sent: true,
        previous: null,
        pruned: [],
        warnings: [...warnings, WRANGLER_NOTE],
      };
    }
    return withBucket(target, options, async (bucket) => {
      const outcome = await publish(table, version, bucket, target.key, keep, job);
      return {
        ...summary,
        destination: bucket.place,
        ...outcome,
        warnings: [...warnings, ...bucket.warnings],
      };
    });
  });
}

function keptWarning(version: string): string {
  return `the archive that was live is kept as version ${version}, and \`pds rollback\` brings it back`;
}

async function publish(
  table: Table,
  version: string,
  bucket: Bucket,
  key: string,
  keep: number | undefined,
  job: Job,
): Promise<Pick<UploadSummary, 'sent' | 'previous' | 'pruned'>> {
  const history = new History(bucket, key, job);
  const content = contentOf(table);
  const isThisFile = (object?: { version: string; size: number }): boolean =>
    object?.version === version && object.size === content.size;
  const live = await history.live();
  const previous = live?.version || null;
  const kept = keep ? await history.kept() : [];
  const copy = kept.find(isThisFile);
  const sent = !isThisFile(live) && !copy;
  if (sent) job.begin('uploading', content.size);

  // An empty archive is most often a failed export, so what it replaces is kept whatever --keep says.
  const isEmpty = table.info.keyCount === 0;
  const empties = isEmpty && !isThisFile(live);
  if (live && (empties || (keep && (keep > 1 || isThisFile(live))))) {
    live.version = await history.remember(live, isThisFile(live) && copy ? [copy] : kept);
    if (empties) bucket.warnings.push(keptWarning(live.version));
  }
  if (!isThisFile(live) && !keep)
    await bucket.put(key, content, await history.stampUnkept(version, live), job);
  else if (!isThisFile(live)) {
    const keptKey = history.keyOf(version);
    try {
      if (copy) await bucket.copy(copy, keptKey, history.stamp(version), job);
      else await bucket.put(keptKey, content, history.stamp(version), job);
      const stored = await history.find(keptKey);
      if (!stored || !isThisFile(stored)) {
        throw new StorageError(`${bucket.source(keptKey).name} doesn't hold the file that was just sent`);
      }
      await history.makeLive(stored);
    } catch (error) {
      if (!copy) await history.withdraw(version);
      throw error;
    }
  }
  await history.confirm(version, content.size, table.tail.bytes);

  const outcome = { sent, previous };
  try {
    return { ...outcome, pruned: keep ? await history.prune(isEmpty ? Math.max(keep, 2) : keep) : [] };
  } catch (error) {
    bucket.warnings.push(`the new version is live, but old ones remain: ${messageOf(error)}`);
    return { ...outcome, pruned: [] };
  }
}
