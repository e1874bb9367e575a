// The command `pds`.

import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { messageOf, PdsError } from '../../shared/errors.ts';
import { addBuildCommand } from './build.ts';
import { EXIT, exitStatusOf } from './exit.ts';
import { addFindCommand } from './find.ts';
import { refuseRepeats } from './flags.ts';
import { addInitCommand } from './init.ts';
import { addInspectCommands } from './inspect.ts';
import { addLinkCommands } from './link.ts';
import { takeNames } from './names.ts';
import { addPackCommand } from './pack.ts';
import { addPublishCommands } from './publish.ts';
import { addPublishCommand } from './publish-config.ts';
import { addReadCommands } from './read.ts';
import { addSearchCommand } from './search.ts';
import { addServeCommand } from './serve.ts';
import { say } from './terminal.ts';
import { addUpdateCommands } from './update.ts';

/** The result is in `process.exitCode`. */
export async function runCommand(args: string[]): Promise<void> {
  try {
    await newProgram().parseAsync(args, { from: 'user' });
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
      if (args.includes('-')) process.stdin.destroy();
    }
  }
}

function newProgram(): Command {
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
    addPublishCommand,
    addPackCommand,
    addReadCommands,
    addFindCommand,
    addSearchCommand,
    addInspectCommands,
    addServeCommand,
    addPublishCommands,
    addUpdateCommands,
    addLinkCommands,
  ])
    add(program);
  for (const command of program.commands) {
    refuseRepeats(command);
    if (command.name() !== 'serve') takeNames(command);
  }

  return program;
}
