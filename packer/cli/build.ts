import { relative } from 'node:path';
import type { Command } from 'commander';
import { messageOf } from '../../shared/errors.ts';
import { printable } from '../../shared/key.ts';
import { findConfig } from '../commands/build/places.ts';
import type { PackSummary } from '../commands/pack/pack.ts';
import { WORKER_HELP, withExamples } from './flags.ts';
import { describePack } from './pack.ts';
import { print, say, warn, withProgress } from './terminal.ts';

interface BuildFlags {
  config?: string;
  watch?: boolean;
  force?: boolean;
  worker?: string;
}

export function addBuildCommand(program: Command): void {
  const command = program
    .command('build')
    .description('build the archives of pds.config into .pds/, with a module for each')
    .option('--config <file>', 'the config (default: pds.config.ts, .mts, .js or .mjs)')
    .option('--watch', 'build again whenever the config or an input changes')
    .option('--force', 'read and write everything again')
    .option('--worker <name>', WORKER_HELP)
    .action(run);
  withExamples(command, '', '--config apps/docs/pds.config.ts --watch');
}

async function run({ config: given, watch, force, worker }: BuildFlags): Promise<void> {
  const { WRANGLER_COMMAND } = process.env;
  if (WRANGLER_COMMAND && given === undefined)
    (await import('../commands/build/wrangler-folder.ts')).checkWranglerFolder(worker);
  const config = findConfig('.', given);
  if (watch) return followConfig(config);
  const mode = WRANGLER_COMMAND === 'dev' ? 'quick' : 'final';
  const { build } = await import('../commands/build/build.ts');
  await withProgress((job) =>
    build({ ...job, config, mode, force }, ({ output, summary }) =>
      summary ? report(summary) : print(`${printable(relative('.', output))}: up to date`),
    ),
  );
}

async function followConfig(config: string): Promise<void> {
  const [{ follow }, { prepare }] = [
    await import('../commands/build/follow.ts'),
    await import('../commands/build/prepare.ts'),
  ];
  await follow(() => prepare(config, undefined), [config], 'quick', {
    built: (_, summary) => report(summary),
    failed: (error) => say(`${messageOf(error)}\nThe last good build stays until the next change.`),
  });
}

function report(summary: PackSummary): void {
  warn(summary.warnings);
  print(...describePack({ ...summary, output: relative('.', summary.output) }));
}
