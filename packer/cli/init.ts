import type { Command } from 'commander';
import type { PackOptions, PackSummary } from '../commands/pack.ts';
import { withExamples } from './flags.ts';
import { withInputFlags } from './input-flags.ts';
import { describePack } from './pack.ts';
import { print, warn } from './terminal.ts';

type InitFlags = PackOptions & { r2?: string; yes?: boolean };

export function addInitCommand(program: Command): void {
  const command = program
    .command('init')
    .description('set this folder up, so that `wrangler dev` and `wrangler deploy` serve its content')
    .argument('[input...]', 'folders and files, as for pack (default: a small example)')
    .option('--r2 <bucket>', 'keep the archive in this bucket, and not in the Worker')
    .option('-y, --yes', "edit an existing project's config without asking");
  withInputFlags(command);

  // The flags are kept as they were typed, for the build command.
  const flags: string[] = [];
  for (const option of command.options.filter(({ long }) => long !== '--r2' && long !== '--yes')) {
    command.on(`option:${option.name()}`, (value?: string) => {
      if (value?.startsWith('-')) flags.push(`${option.long}=${value}`);
      else flags.push(option.long as string, ...(value === undefined ? [] : [value]));
    });
  }
  command.action(async (inputs: string[], { r2: bucket, yes, ...options }: InitFlags) => {
    const { init } = await import('../commands/init/init.ts');
    const packed = (summary: PackSummary): void => {
      warn(summary.warnings);
      print(...describePack(summary));
      if (summary.skippedAdvice) print(`to pack those too: ${summary.skippedAdvice}`);
    };
    await init({ inputs, options, flags, bucket }, { print, packed, confirm: async () => yes ?? ask() });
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
