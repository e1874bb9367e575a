// Runs the command as a process of its own.
import { hasCode, messageOf } from '../../shared/errors.ts';
import { EXIT } from './exit.ts';
import { runCommand } from './program.ts';
import { say } from './terminal.ts';

export function start(): Promise<void> {
  // A reader that has seen enough, such as `head`, is no failure.
  process.stdout.on('error', (error) => {
    if (hasCode(error, 'EPIPE')) process.exit();
    say(`can't write to stdout: ${messageOf(error)}`);
    process.exit(EXIT.failure);
  });
  return runCommand(process.argv.slice(2));
}
