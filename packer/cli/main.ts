#!/usr/bin/env node
import module from 'node:module';
import { hasCode, messageOf } from '../../shared/errors.ts';
import { EXIT } from './exit.ts';
import { say } from './terminal.ts';

// A reader that has seen enough, such as `head`, is no failure.
process.stdout.on('error', (error) => {
  if (hasCode(error, 'EPIPE')) process.exit();
  say(`can't write to stdout: ${messageOf(error)}`);
  process.exit(EXIT.failure);
});

// From its second run on, Node then needn't compile the command's code. Before version 22 it can't do that.
module.enableCompileCache?.();
await (await import('./program.ts')).runCommand(process.argv.slice(2));
