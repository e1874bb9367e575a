// update and compact: the commands that change an archive where it is.

import type { Command } from 'commander';
import { formatBytes, formatCount } from '../../shared/amounts.ts';
import { formatKey, printable } from '../../shared/key.ts';
import type { UpdateOptions } from '../commands/update/options.ts';
import { type CommonFlags, libraryOptions, wholeNumber, withBucketFlags, withExamples } from './flags.ts';
import { withInputFlags } from './input-flags.ts';
import { MARKS } from './inspect.ts';
import { describePatch, interruptible, KEEP_HELP } from './publish.ts';
import { print, printJson, warn, withProgress } from './terminal.ts';

const PLACE_HELP = "an archive's name in pds.config, r2://bucket/name.pds, s3://bucket/name.pds, or a path";

export function addUpdateCommands(program: Command): void {
  const updateCommand = program
    .command('update')
    .description('add, replace and remove keys, and send only what changes')
    .argument('<archive>', PLACE_HELP)
    .argument(
      '[input...]',
      'the records or files to add or replace, which are read as the archive was packed',
    )
    .option('--keep <n>', KEEP_HELP, wholeNumber)
    .option(
      '--config <file>',
      "the config with the archive's schema and transform (default: the one in this folder)",
    )
    .option('--dry-run', 'list the keys that would change, and write nothing')
    .option('--json', 'print the summary as JSON')
    .action(runUpdate);
  withInputFlags(updateCommand, 'a key or folder to take out of the archive first; may be repeated');
  withExamples(
    withBucketFlags(updateCommand),
    'cities changes.jsonl --local',
    'site.pds --remove drafts --dry-run',
  );

  const compactCommand = program
    .command('compact')
    .description('rewrite an updated archive as one whole file')
    .argument('<archive>', PLACE_HELP)
    .option('--keep <n>', KEEP_HELP, wholeNumber)
    .option('--json', 'print the summary as JSON')
    .action(runCompact);
  withExamples(withBucketFlags(compactCommand), 'r2://archives/cities.pds');
}

async function runUpdate(
  archive: string,
  inputs: string[],
  flags: UpdateOptions & CommonFlags,
): Promise<void> {
  const { update } = await import('../commands/update/update.ts');
  const onChange: UpdateOptions['onChange'] = (change, key) =>
    flags.json || print(`${MARKS[change]} ${formatKey(key)}`);
  const summary = await interruptible((signal) =>
    withProgress(
      (job) => update(archive, inputs, { ...libraryOptions(flags), ...job, signal, onChange }),
      flags.dryRun,
    ),
  );
  warn(summary.warnings);
  if (flags.json) return printJson(summary);
  const state = flags.dryRun ? 'a dry run, so nothing was written' : `version ${summary.version}`;
  print(
    `${printable(archive)}: ${describePatch(summary, flags.dryRun)}; ${formatCount(summary.keys, 'key')}, ${state}`,
  );
  if (summary.pruned.length > 0) print(`pruned ${summary.pruned.join(', ')}`);
}

async function runCompact(archive: string, flags: CommonFlags & { keep?: number }): Promise<void> {
  const { compact } = await import('../commands/compact.ts');
  const summary = await interruptible((signal) =>
    withProgress((job) => compact(archive, { ...libraryOptions(flags), ...job, signal })),
  );
  warn(summary.warnings);
  if (flags.json) return printJson(summary);
  const { before, after, files } = summary;
  print(
    `${printable(archive)}: ${before === after ? (files ? 'nothing to rewrite' : 'one whole file already') : `${formatBytes(before)} is now ${files ? formatCount(files, 'file') : 'one file'} of ${formatBytes(after)}`}`,
  );
  if (summary.pruned.length > 0) print(`pruned ${summary.pruned.join(', ')}`);
}
