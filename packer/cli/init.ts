import type { Command } from 'commander';
import type { PackOptions } from '../commands/pack.ts';
import { withExamples } from './flags.ts';
import { withInputFlags } from './input-flags.ts';
import { describePack } from './pack.ts';
import { print, warn } from './terminal.ts';

export function addInitCommand(program: Command): void {
  const command = program
    .command('init')
    .description('set this folder up, so that `wrangler dev` and `wrangler deploy` serve its content')
    .argument('[input...]', 'folders and files, as for pack (default: a small example)')
    .option('--r2 <bucket>', 'keep the archive in this bucket, and not in static assets');
  withInputFlags(command);

  // The flags are kept as they were typed, for the build command.
  const flags: string[] = [];
  for (const option of command.options.filter(({ long }) => long !== '--r2')) {
    command.on(`option:${option.name()}`, (value?: string) => {
      if (value?.startsWith('-')) flags.push(`${option.long}=${value}`);
      else flags.push(option.long as string, ...(value === undefined ? [] : [value]));
    });
  }
  command.action(async (inputs: string[], { r2: bucket, ...options }: PackOptions & { r2?: string }) => {
    const { lines, packed } = await (await import('../commands/init/init.ts')).init({
      inputs,
      options,
      flags,
      bucket,
    });
    warn(packed?.warnings ?? []);
    print(...(packed ? describePack(packed) : []), ...lines);
  });
  withExamples(
    command,
    'content --content',
    '--files dist',
    'cities.csv --key country,id',
    'content --r2 archives',
  );
}
