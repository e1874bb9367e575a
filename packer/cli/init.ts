import type { Command } from 'commander';
import type { PackOptions } from '../commands/pack/options.ts';
import type { PackSummary } from '../commands/pack/pack.ts';
import { withFindFlags } from './find.ts';
import { withExamples } from './flags.ts';
import { withInputFlags } from './input-flags.ts';
import { describePack } from './pack.ts';
import { withSearchFlags } from './search.ts';
import { print, warn } from './terminal.ts';

type InitFlags = PackOptions & { r2?: string; yes?: boolean };

export function addInitCommand(program: Command): void {
  const command = program
    .command('init')
    .description("write pds.config, and wire it into this folder's Worker or framework")
    .argument('[input...]', 'folders and files, as for pack (default: a small example)')
    .option('--r2 <bucket>', 'keep the archive in this bucket, and not in the Worker')
    .option('-y, --yes', "edit an existing project's config without asking");
  withSearchFlags(withFindFlags(withInputFlags(command)));

  command.action(async (inputs: string[], { r2: bucket, yes, ...options }: InitFlags) => {
    const { init } = await import('../commands/init/init.ts');
    const packed = (summary: PackSummary): void => {
      warn(summary.warnings);
      print(...describePack(summary));
    };
    await init({ inputs, options, bucket }, { print, packed, confirm: async () => yes ?? ask() });
  });
  withExamples(
    command,
    'content --content',
    '--files dist',
    'cities.csv --key country,id',
    'content --r2 archives',
  );
}

/** No, unless someone is at a terminal and says yes. */
async function ask(): Promise<boolean> {
  if (!process.stdin.isTTY || !process.stdout.isTTY) return false;
  const { createInterface } = await import('node:readline/promises');
  const terminal = createInterface({ input: process.stdin, output: process.stdout });
  const answer = await terminal.question('Make these edits? [y/N] ').catch(() => '');
  terminal.close();
  return /^y(es)?$/i.test(answer.trim());
}
