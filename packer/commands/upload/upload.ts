import { CorruptArchiveError, InputError } from '../../../shared/errors.ts';
import { printable } from '../../../shared/key.ts';
import { checkInteger } from '../../../shared/limits.ts';
import { unknownOptions } from '../../../shared/option-names.ts';
import { JOB_OPTIONS, Job, type JobOptions } from '../../job.ts';
import { keptWarning, Publisher } from '../../publish/publisher.ts';
import { contentOf, hashVersion } from '../../publish/versions.ts';
import { isUrl, withTable } from '../../reader/open.ts';
import { withBucket } from '../../stores/open.ts';
import { accountFor, R2_KEYS_ADVICE } from '../../stores/s3/account.ts';
import {
  BUCKET_OPTIONS,
  type BucketOptions,
  checkLiveName,
  formatTarget,
  parseTarget,
} from '../../stores/target.ts';
import type { PatchReport } from '../update/apply.ts';
import { verify } from '../verify.ts';
import { patchRelease, splitRelease } from './releases.ts';
import { WRANGLER_NOTE, WranglerObject } from './wrangler-upload.ts';

export interface UploadOptions extends BucketOptions, JobOptions {
  /** Keep this many versions, the live one among them, for rollbacks and for `/name@VERSION/key`. */
  keep?: number;
  /** Whether to check every value first. Default true. The file's structure is always checked. */
  verify?: boolean;
  /** Send only the keys whose bytes differ from the live archive's, unless the whole file is about as cheap. */
  patch?: boolean;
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
  /** Present if only a patch was needed. */
  patch?: Pick<PatchReport, 'added' | 'changed' | 'removed' | 'bytesSent'>;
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
  checkLiveName(target);
  const byWrangler = !local && !endpoint && !(await accountFor(target, options));
  if (byWrangler && (keep || options.patch))
    throw new InputError(`${keep ? '--keep' : '--patch'} needs S3 keys: ${R2_KEYS_ADVICE}`);

  return withTable(file, {}, async (table) => {
    const isHead = table.tail.head !== undefined;
    if (byWrangler && isHead) {
      throw new InputError(
        `an archive of several files needs S3 keys (${R2_KEYS_ADVICE}); or make it one file, with \`pds pack ${printable(file)} -o whole.pds\``,
      );
    }
    if (isHead && !table.tail.head?.isSplit)
      throw new InputError(`${printable(file)} has been updated in place; run \`pds compact\` on it first`);
    const problems = options.verify === false ? [] : (await verify(table, job)).problems;
    if (problems.length > 0) throw new CorruptArchiveError(`${problems[0]}; nothing was sent`);
    const content = contentOf(table);
    const version = await hashVersion(content, job);
    const warnings = unknownOptions(options, [...BUCKET_OPTIONS, ...JOB_OPTIONS, 'keep', 'verify', 'patch']);
    if (!target.key.endsWith('.pds'))
      warnings.push(`the Worker serves only objects whose names end in .pds, and ${name} doesn't`);
    const isEmpty = table.info.keyCount === 0;
    if (isEmpty) warnings.push(`${printable(file)} holds no keys`);
    const summary = { url: name, version, size: table.info.size };
    if (byWrangler) {
      const object = new WranglerObject(target, options.jurisdiction, job);
      const saved = isEmpty ? await object.keepAsVersion() : undefined;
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
      const publisher = new Publisher(bucket, target.key, job);
      let patch: PatchReport | undefined;
      let whyWhole: string | undefined;
      const how = { keep, isDerived: options.patch, hasFiles: options.patch || isHead };
      const outcome = await publisher.publish(how, async (live) => {
        const patched =
          options.patch && live?.version !== version
            ? await patchRelease(publisher, live, table, job)
            : undefined;
        [patch, whyWhole] = typeof patched === 'object' ? [patched.report, undefined] : [undefined, patched];
        if (typeof patched === 'object') return patched.release;
        return isHead ? splitRelease(publisher, live, table, job) : { version, content, isEmpty, isHead };
      });
      if (whyWhole) warnings.push(`the whole archive was sent, since ${whyWhole}`);
      const { added = 0, changed = 0, removed = 0, bytesSent = 0 } = patch ?? {};
      return {
        ...summary,
        destination: bucket.place,
        ...outcome,
        ...(patch ? { patch: { added, changed, removed, bytesSent } } : {}),
        warnings: [...warnings, ...bucket.warnings],
      };
    });
  });
}
