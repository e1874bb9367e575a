import type { Command } from 'commander';
import { findConfig } from '../commands/build/places.ts';
import type { Foreseen } from '../commands/publish-config.ts';
import { allowFlag, type CommonFlags, libraryOptions, withBucketFlags, withExamples } from './flags.ts';
import { describeUpload, interruptible } from './publish.ts';
import { print, printJson, say, warn, withProgress } from './terminal.ts';

export function addPublishCommand(program: Command): void {
  const command = program
    .command('publish')
    .description('build the archives of pds.config, and send what differs to their buckets')
    .argument('[name...]', 'archives of the config (default: all that have `publish`)')
    .option('--config <file>', 'the config (default: the one in this folder)')
    .addOption(allowFlag())
    .option('--dry-run', 'count the keys that would change, and send nothing')
    .option('--json', 'print a summary of each as JSON')
    .action(run);
  withExamples(withBucketFlags(command), '--local', 'cities --dry-run');
}

async function run(names: string[], flags: CommonFlags & { config?: string }): Promise<void> {
  const { publishConfig } = await import('../commands/publish-config.ts');
  const config = findConfig('.', flags.config);
  await interruptible((signal) =>
    withProgress((job) =>
      publishConfig(
        { ...libraryOptions(flags), ...job, signal, config, names },
        {
          note: say,
          built: ({ summary }) => warn(summary?.warnings ?? []),
          published(name, summary) {
            if ('warnings' in summary) warn(summary.warnings);
            if (flags.json) printJson({ name, ...summary });
            else print(...('warnings' in summary ? describeUpload(summary) : [describeForeseen(summary)]));
          },
        },
      ),
    ),
  );
}

function describeForeseen({ url, isNew, hasOtherOptions, added, changed, removed }: Foreseen): string {
  return `${url}: ${isNew ? 'new, with ' : ''}${added} added, ${changed} changed, ${removed} removed${hasOtherOptions ? ', with other options or metadata' : ''}; a dry run, so nothing was sent`;
}
