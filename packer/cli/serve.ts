import { type Command, InvalidArgumentError } from 'commander';
import type { ServeOptions } from '../commands/serve.ts';
import { wholeNumber, withExamples } from './flags.ts';
import { print } from './terminal.ts';

export function addServeCommand(program: Command): void {
  const command = program
    .command('serve')
    .description("run the Worker's app on Node, with its explorer")
    .argument('<path>', 'an archive, or a folder of them')
    .option('--site', 'show an archive made with `pack --files` as a website')
    .option('--port <n>', 'the port; 0 takes a free one', wholeNumber, 8787)
    .option('--host <address>', 'the address to listen on', '127.0.0.1')
    .option('--revalidate <seconds>', 'how long a repacked file may go unnoticed (default: 0)', seconds)
    .action(async (path: string, flags: ServeOptions) => {
      const url = await (await import('../commands/serve.ts')).serve(path, flags);
      print(`serving at ${url}`);
    });
  withExamples(command, 'cities.pds', 'site.pds --site', 'out/ --port 3000');
}

function seconds(text: string): number {
  if (/^\d*\.?\d+$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a number of seconds.');
}
