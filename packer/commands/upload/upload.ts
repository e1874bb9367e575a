import { InputError } from '../../../shared/errors.ts';
import { checkOptions } from '../../../shared/options.ts';
import { shellWord } from '../../../shared/shell.ts';
import type { Table } from '../../../shared/table/table.ts';
import type { AllowOptions } from '../../allow.ts';
import { JOB_OPTIONS, Job, type JobOptions } from '../../job.ts';
import type { Outcome } from '../../publish/attempt.ts';
import type { Destination } from '../../publish/backend.ts';
import { draftOfLocalHead, draftOfWhole } from '../../publish/drafts.ts';
import { liveIn } from '../../publish/history.ts';
import { checkTarget, withLocation } from '../../publish/location.ts';
import { publish } from '../../publish/publish.ts';
import { withTable } from '../../reader/open.ts';
import { R2_KEYS_ADVICE } from '../../stores/s3/account.ts';
import { BUCKET_OPTIONS, type BucketOptions, isUrl, parseTarget } from '../../stores/target.ts';
import type { PatchReport } from '../update/apply.ts';
import { checkSound } from '../verify/verify.ts';
import { uploadPatch } from './patch.ts';

const LOGIN_NOTE = `with no S3 keys, this went through wrangler, which sends the file even if it is unchanged and records no version; files over 300 MiB and --keep need keys: ${R2_KEYS_ADVICE}`;

export interface UploadOptions extends BucketOptions, JobOptions, AllowOptions {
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

/**
 * Publishes the archive at the path or URL `file` to an `r2://` or `s3://` URL. Readers get the old version until they
 * get the new.
 */
export async function upload(file: string, url: string, options: UploadOptions = {}): Promise<UploadSummary> {
  checkOptions('upload', options, [...BUCKET_OPTIONS, ...JOB_OPTIONS, 'keep', 'verify', 'patch', 'allow']);
  return sendArchive(file, url, options, false);
}

/** With `mayPatch`, it sends a patch where that can be done and pays, and says nothing where not. */
export async function sendArchive(
  file: string,
  url: string,
  options: UploadOptions,
  mayPatch: boolean,
): Promise<UploadSummary> {
  const job = new Job(options);
  if (isUrl(file) && !isUrl(url))
    throw new InputError(
      `the archive to upload comes first, and then the bucket's URL: \`pds upload ${shellWord(url)} ${shellWord(file)}\``,
    );
  const target = checkTarget(parseTarget(url, options, file), options);
  return withTable(file, options, (table) =>
    withLocation(target, { ...options, takesLogin: true }, async (location) => {
      const { store, name } = location;
      const warnings: string[] = [];
      if (!store.has.listing) checkForLogin(file, table, options);
      if (options.verify !== false) await checkSound(table, job);
      if (!target.key.endsWith('.pds'))
        warnings.push(`the Worker serves only objects whose names end in .pds, and ${name} doesn't`);

      const { outcome, report, notes } = await send(
        table,
        location,
        mayPatch ? { ...options, patch: store.has.listing } : options,
        job,
      );
      const { version, sent, previous, pruned } = outcome;
      const patch = report && {
        added: report.added,
        changed: report.changed,
        removed: report.removed,
        bytesSent: report.bytesSent,
      };
      return {
        url: name,
        version,
        size: table.info.size,
        destination: store.place,
        sent,
        previous,
        pruned,
        ...(patch ? { patch } : {}),
        warnings: [
          ...warnings,
          ...(mayPatch ? [] : notes),
          ...store.warnings,
          ...(store.has.listing ? [] : [LOGIN_NOTE]),
        ],
      };
    }),
  );
}

async function send(
  table: Table,
  location: Destination,
  { keep, patch, allow }: UploadOptions,
  job: Job,
): Promise<{ outcome: Outcome; report?: PatchReport; notes: string[] }> {
  const whole = table.info.files ? undefined : await draftOfWhole(table, 'replacement', job);
  const isPlain = whole && !keep && !patch;
  return publish(location, { keep, allow, isDerived: patch, isPlain }, job, async (transaction) => {
    const live = liveIn(transaction.state.history);
    const patched =
      patch && !(whole && live?.version === whole.version) && (await uploadPatch(transaction, table, job));
    if (typeof patched === 'object') return { ...patched, notes: [] };
    const notes = patched ? [`the whole archive was sent, since ${patched}`] : [];
    if (whole) return { outcome: await transaction.commit(whole), notes };
    job.begin('uploading');
    const outcome = await transaction.commit(await draftOfLocalHead(transaction, table, 'replacement'));
    return { outcome, notes };
  });
}

function checkForLogin(file: string, { info }: Table, { keep, patch }: UploadOptions): void {
  if (keep || patch) throw new InputError(`${keep ? '--keep' : '--patch'} needs S3 keys: ${R2_KEYS_ADVICE}`);
  if (info.files) {
    throw new InputError(
      `an archive of several files needs S3 keys (${R2_KEYS_ADVICE}); or make it one file, with \`pds pack ${shellWord(file)} -o whole.pds\``,
    );
  }
}
