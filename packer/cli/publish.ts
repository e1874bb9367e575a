// upload, versions and rollback.
import type { Command } from 'commander';
import { ArchiveNotFoundError } from '../../shared/errors.ts';
import { printable } from '../../shared/key.ts';
import { formatBytes } from '../../shared/limits.ts';
import { type UploadSummary, upload } from '../commands/upload/upload.ts';
import { Job } from '../job.ts';
import { Publisher } from '../publish/publisher.ts';
import { withBucket } from '../stores/open.ts';
import { formatTarget, parseTarget } from '../stores/target.ts';
import {
  bucketOptions,
  type CommonFlags,
  libraryOptions,
  wholeNumber,
  withBucketFlags,
  withExamples,
} from './flags.ts';
import { print, printJson, say, warn, withProgress } from './terminal.ts';

export const KEEP_HELP = 'keep this many versions, the live one among them';
const URL_HELP = 'r2://bucket/name.pds or s3://bucket/name.pds';

export function addPublishCommands(program: Command): void {
  const uploadCommand = program
    .command('upload')
    .description('publish an archive to R2 or S3, atomically')
    .argument('<file>', 'the archive')
    .argument('<url>', `${URL_HELP}; one that ends in / gets the file's name`)
    .option('--keep <n>', KEEP_HELP, wholeNumber)
    .option('--patch', 'send only the keys that differ from the live archive')
    .option('--no-verify', "don't check every value first")
    .option('--json', 'print the summary as JSON')
    .action(publish);
  withExamples(
    withBucketFlags(uploadCommand),
    'cities.pds r2://archives/cities.pds --local',
    'cities.pds r2://archives/cities.pds --keep 5',
  );

  const versionsCommand = program
    .command('versions')
    .description("list an archive's kept versions, newest first")
    .argument('<url>', URL_HELP)
    .option('--json', 'print them as JSON')
    .action(versions);
  withExamples(withBucketFlags(versionsCommand), 'r2://archives/cities.pds');

  const rollbackCommand = program
    .command('rollback')
    .description('make a kept version live again')
    .argument('<url>', URL_HELP)
    .argument('[version]', 'a version, or its start (default: the one before the live one)')
    .option('--json', 'print the result as JSON')
    .action(rollback);
  withExamples(withBucketFlags(rollbackCommand), 'r2://archives/cities.pds');
}

async function publish(
  file: string,
  url: string,
  flags: CommonFlags & { keep?: number; verify: boolean },
): Promise<void> {
  const summary = await interruptible((signal) =>
    withProgress((job) => upload(file, url, { ...libraryOptions(flags), ...job, signal })),
  );
  warn(summary.warnings);
  if (flags.json) return printJson(summary);
  const { version, size, destination, sent, previous, pruned } = summary;
  const unsent = previous === version ? 'unchanged, so not sent again' : 'restored from its kept copy';
  print(
    `${summary.url} (${destination}): version ${version}, ${formatBytes(size)}, ${summary.patch ? describePatch(summary.patch) : sent ? 'uploaded' : unsent}`,
  );
  if (pruned.length > 0) print(`pruned ${pruned.join(', ')}`);
}

export function describePatch(
  { added, changed, removed, bytesSent }: NonNullable<UploadSummary['patch']>,
  isDryRun = false,
): string {
  if (bytesSent === 0) return 'nothing differs';
  return `${added} added, ${changed} changed, ${removed} removed, ${formatBytes(bytesSent)} ${isDryRun ? 'to send' : 'sent'}`;
}

/** Turns the first Ctrl-C into an abort, so that the unfinished upload is taken back. A second one exits. */
export async function interruptible<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  let status = 0;
  const interrupt = (signal: NodeJS.Signals): void => {
    if (status) process.exit(status);
    status = signal === 'SIGINT' ? 130 : 143;
    controller.abort();
  };
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
  try {
    return await work(controller.signal);
  } catch (error) {
    if (!status) throw error;
    say('interrupted; `pds versions` shows which version is live');
    return process.exit(status);
  } finally {
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
  }
}

function withPublisher<T>(
  url: string,
  flags: CommonFlags,
  work: (publisher: Publisher, name: string, place: string) => Promise<T>,
): Promise<T> {
  const options = bucketOptions(flags);
  const target = parseTarget(url, options);
  return withBucket(target, options, (bucket) =>
    work(new Publisher(bucket, target.key, new Job()), formatTarget(target, target.key), bucket.place),
  );
}

function versions(url: string, flags: CommonFlags): Promise<void> {
  return withPublisher(url, flags, async ({ history }, name) => {
    const { live, kept } = await history.list();
    if (!live && kept.length === 0) throw new ArchiveNotFoundError(`${name} doesn't exist`);
    const all = live && !kept.some(({ version }) => version === live.version) ? [live, ...kept] : kept;
    const rows = all.map((one) => ({
      version: one.version || null,
      published: one.published || null,
      size: one.size,
      live: one.version === live?.version,
      kept: one !== live,
    }));
    if (flags.json) return printJson(rows);
    for (const row of rows) {
      const state = row.live ? `live${row.kept ? '' : ', not kept'}` : '';
      print(
        [
          (row.version ?? '-').padEnd(16),
          printable(row.published ?? '-').padEnd(24),
          formatBytes(row.size).padStart(10),
          state,
        ]
          .join('  ')
          .trimEnd(),
      );
    }
  });
}

function rollback(url: string, version: string | undefined, flags: CommonFlags): Promise<void> {
  return withPublisher(url, flags, async (publisher, name, destination) => {
    const result = await publisher.rollBack(version);
    if (flags.json) printJson({ url: name, destination, ...result });
    else
      print(
        `${name} (${destination}): version ${result.version} is live${result.previous && result.previous !== result.version ? `, in place of ${result.previous}` : ''}`,
      );
  });
}
