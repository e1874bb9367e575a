#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { hasCode, messageOf, PdsError } from '../../shared/errors.ts';
import { addBuildCommand } from './build.ts';
import { EXIT, exitStatusOf } from './exit.ts';
import { warnOfRepeats } from './flags.ts';
import { addInitCommand } from './init.ts';
import { addInspectCommands } from './inspect.ts';
import { addLinkCommands } from './link.ts';
import { addPackCommand } from './pack.ts';
import { addPublishCommands } from './publish.ts';
import { addReadCommands } from './read.ts';
import { addSearchCommand } from './search.ts';
import { addServeCommand } from './serve.ts';
import { say } from './terminal.ts';
import { addUpdateCommands } from './update.ts';

// A reader that has seen enough, such as `head`, is no failure.
process.stdout.on('error', (error) => {
  if (hasCode(error, 'EPIPE')) process.exit();
  say(`can't write to stdout: ${messageOf(error)}`);
  process.exit(EXIT.failure);
});

const program = new Command('pds')
  .description('Pack JSON documents into one compressed file, publish it, and read any of them by key.')
  .version(createRequire(import.meta.url)('pds-edge/package.json').version)
  .showHelpAfterError('(--help shows the usage)')
  .addHelpText(
    'after',
    '\nExit status: 0 done, 1 key absent or archives differ, 2 bad usage or input, 3 corrupt archive or storage failure',
  )
  .exitOverride();
for (const add of [
  addInitCommand,
  addBuildCommand,
  addPackCommand,
  addReadCommands,
  addSearchCommand,
  addInspectCommands,
  addServeCommand,
  addPublishCommands,
  addUpdateCommands,
  addLinkCommands,
])
  add(program);
for (const command of program.commands) warnOfRepeats(command);

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : EXIT.usage;
  else {
    say(
      error instanceof Error && !(error instanceof PdsError)
        ? `unexpected failure: ${error.stack}`
        : messageOf(error),
    );
    process.exitCode = exitStatusOf(error);
    // A failed pack may have left stdin open, with a writer that has more to say.
    if (process.argv.includes('-')) process.stdin.destroy();
  }
}
