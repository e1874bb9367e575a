#!/usr/bin/env node
import { hasCode, messageOf } from '../../shared/errors.ts';
import { EXIT } from './exit.ts';
import { runCommand } from './program.ts';
import { say } from './terminal.ts';

// A reader that has seen enough, such as `head`, is no failure.
process.stdout.on('error', (error) => {
  if (hasCode(error, 'EPIPE')) process.exit();
  say(`can't write to stdout: ${messageOf(error)}`);
  process.exit(EXIT.failure);
});

await runCommand(process.argv.slice(2));
