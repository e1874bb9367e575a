// stage, link and rows: the commands for an archive that is packed in shards.

import type { Command } from 'commander';
import { formatCount } from '../../shared/amounts.ts';
import type { LinkOptions } from '../commands/link/link.ts';
import type { ReadInputOptions } from '../inputs/options.ts';
import {
  allowFlag,
  type CommonFlags,
  libraryOptions,
  repeated,
  wholeNumber,
  withBucketFlags,
  withExamples,
} from './flags.ts';
import { withInputFlags } from './input-flags.ts';
import { interruptible, KEEP_HELP } from './publish.ts';
import { print, printJson, warn, withProgress } from './terminal.ts';

const URL_HELP = 'the linked archive: r2://bucket/name.pds, s3://bucket/name.pds, or a path';
const NO_VERIFY_HELP = "don't check every value of a shard first";

export function addLinkCommands(program: Command): void {
  const stageCommand = program
    .command('stage')
    .description("put a shard among an archive's files, and print its receipt")
    .argument('<shard>', 'a file from `pds pack`')
    .argument('<url>', URL_HELP)
    .option('--no-verify', NO_VERIFY_HELP)
    .action(async (shard: string, url: string, flags: CommonFlags) => {
      const { stage } = await import('../commands/link/stage.ts');
      printJson(
        await interruptible((signal) =>
          withProgress((job) => stage(shard, url, { ...libraryOptions(flags), ...job, signal })),
        ),
      );
    });
  withExamples(withBucketFlags(stageCommand), 'a-to-f.pds r2://archives/words.pds >> receipts.jsonl');

  const linkCommand = program
    .command('link')
    .description('make shards live as one archive, atomically')
    .argument('<input...>', '.pds files to stage, and files of receipts; - is stdin')
    .requiredOption('-o, --output <url>', URL_HELP)
    .addOption(allowFlag())
    .option('--add', 'keep the live shards too')
    .option('--meta <json|@file>', "the archive's metadata (default: the shards', merged)")
    .option('--keep <n>', KEEP_HELP, wholeNumber)
    .option('--no-verify', NO_VERIFY_HELP)
    .option('--json', 'print the summary as JSON')
    .action(runLink);
  withExamples(
    withBucketFlags(linkCommand),
    'receipts.jsonl -o r2://archives/words.pds --keep 2',
    'shards/*.pds -o words.pds',
  );

  const rowsCommand = program
    .command('rows')
    .description("print each row that pack would make, after its key's bytes in hex and a tab")
    .argument('<input...>', 'folders and files, as for pack')
    .option('--add-column <name=text>', "a cell that each of a table's rows gets; may be repeated", repeated)
    .action(async (inputs: string[], flags: ReadInputOptions) => {
      const { writeRows } = await import('../commands/rows.ts');
      warn(await writeRows(inputs, flags, process.stdout));
    });
  withExamples(withInputFlags(rowsCommand), 'users.jsonl --key id | LC_ALL=C sort -s -k1,1 | cut -f2');
}

async function runLink(
  inputs: string[],
  { output, ...flags }: LinkOptions & CommonFlags & { output: string },
): Promise<void> {
  const { link } = await import('../commands/link/link.ts');
  const summary = await interruptible((signal) =>
    withProgress((job) => link(inputs, output, { ...libraryOptions(flags), ...job, signal })),
  );
  warn(summary.warnings);
  if (flags.json) return printJson(summary);
  const { url, version, shards, keys, pruned } = summary;
  print(`${url}: ${formatCount(keys, 'key')} in ${formatCount(shards, 'shard')}, version ${version}`);
  if (pruned.length > 0) print(`pruned ${pruned.join(', ')}`);
}
