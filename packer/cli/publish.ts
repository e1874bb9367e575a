// upload, versions, rollback and prune.

import type { Command } from 'commander';
import { formatBytes, formatCount } from '../../shared/amounts.ts';
import { printable } from '../../shared/key.ts';
import type { PruneOptions } from '../commands/prune.ts';
import type { UploadSummary } from '../commands/upload/upload.ts';
import {
  ARCHIVE_HELP,
  allowFlag,
  bucketOptions,
  type CommonFlags,
  isWranglerBuildForDeploy,
  libraryOptions,
  wholeNumber,
  withBucketFlags,
  withExamples,
} from './flags.ts';
import { print, printJson, say, warn, withProgress } from './terminal.ts';

export const KEEP_HELP = 'keep this many versions, the live one among them';
const URL_HELP = "r2://bucket/name.pds, s3://bucket/name.pds, or a published archive's name";

export function addPublishCommands(program: Command): void {
  const uploadCommand = program
    .command('upload')
    .description('publish an archive to R2 or S3, atomically')
    .argument('<file>', `the archive: ${ARCHIVE_HELP}`)
    .argument('<url>', `${URL_HELP}; one that ends in / gets the file's name`)
    .option('--keep <n>', KEEP_HELP, wholeNumber)
    .addOption(allowFlag())
    .option('--patch', 'send only the keys that differ from the live archive')
    .option('--no-verify', "don't check every value first")
    .option('--json', 'print the summary as JSON')
    .action(publish);
  withExamples(
    withBucketFlags(uploadCommand),
    'cities.pds r2://archives/cities.pds --local',
    'cities.pds r2://archives/cities.pds --keep 5',
    'r2://archives/preview.pds r2://archives/site.pds',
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
  withExamples(withBucketFlags(rollbackCommand), 'cities --local', 'r2://archives/cities.pds');

  const pruneCommand = program
    .command('prune')
    .description('remove the files that nothing needs any more')
    .argument('<url>', `${URL_HELP}, or a path`)
    .option(
      '--grace <seconds>',
      'how long an unused file or a staged shard stays, for readers and slow writers (default: 86400)',
      wholeNumber,
    )
    .option('--keep <n>', KEEP_HELP, wholeNumber)
    .option('--dry-run', 'list what would go, and remove nothing')
    .option('--json', 'print the summary as JSON')
    .action(runPrune);
  withExamples(withBucketFlags(pruneCommand), 'r2://archives/cities.pds --keep 3 --dry-run');
}

async function publish(
  file: string,
  url: string,
  flags: CommonFlags & { keep?: number; verify: boolean },
): Promise<void> {
  // A build command fills the bucket of `wrangler dev`, and wrangler runs it for a deploy or a dry run too.
  if (bucketOptions(flags).local && isWranglerBuildForDeploy())
    return say('this is not `wrangler dev`, so its bucket stays as it is');
  const { upload } = await import('../commands/upload/upload.ts');
  const summary = await interruptible((signal) =>
    withProgress((job) => upload(file, url, { ...libraryOptions(flags), ...job, signal })),
  );
  warn(summary.warnings);
  if (flags.json) return printJson(summary);
  print(...describeUpload(summary));
}

export function describeUpload({
  url,
  version,
  size,
  destination,
  sent,
  previous,
  pruned,
  patch,
}: UploadSummary): string[] {
  const unsent = previous === version ? 'unchanged, so not sent again' : 'restored from its kept copy';
  return [
    `${url} (${destination}): version ${version}, ${formatBytes(size)}, ${patch ? describePatch(patch) : sent ? 'uploaded' : unsent}`,
    ...(pruned.length > 0 ? [`pruned ${pruned.join(', ')}`] : []),
  ];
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

async function versions(url: string, flags: CommonFlags): Promise<void> {
  const rows = await (await import('../commands/versions.ts')).listVersions(url, bucketOptions(flags));
  if (flags.json) return printJson(rows);
  for (const { version, published, size, live, kept, rolledBack } of rows) {
    const state = live ? `live${kept ? '' : ', not kept'}` : rolledBack ? 'rolled back' : '';
    const cells = [
      (version ?? '-').padEnd(16),
      (published ?? '-').padEnd(24),
      formatBytes(size).padStart(10),
      state,
    ];
    print(cells.join('  ').trimEnd());
  }
}

async function rollback(url: string, wanted: string | undefined, flags: CommonFlags): Promise<void> {
  const { rollBack } = await import('../commands/versions.ts');
  const { warnings, ...summary } = await rollBack(url, wanted, bucketOptions(flags));
  warn(warnings);
  if (flags.json) return printJson(summary);
  const { destination, version, previous } = summary;
  const replaced = previous && previous !== version ? `, in place of ${previous}` : '';
  print(`${summary.url} (${destination}): version ${version} is live${replaced}`);
}

async function runPrune(url: string, flags: CommonFlags & PruneOptions): Promise<void> {
  const summary = await (await import('../commands/prune.ts')).prune(url, libraryOptions(flags));
  warn(summary.warnings);
  if (flags.json) return printJson(summary);
  const { pruned, removed } = summary;
  const amount = `${formatCount(removed.length, 'file')}, ${formatBytes(removed.reduce((sum, { size }) => sum + size, 0))}`;
  if (flags.dryRun) print(...removed.map(({ key }) => `- ${printable(key)}`));
  print(`${printable(url)}: ${flags.dryRun ? `would remove ${amount}` : `removed ${amount}`}`);
  if (pruned.length > 0) print(`${flags.dryRun ? 'would prune' : 'pruned'} ${pruned.join(', ')}`);
}
