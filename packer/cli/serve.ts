import { type Command, InvalidArgumentError } from 'commander';
import type { ServeOptions } from '../commands/serve/serve.ts';
import { type CommonFlags, libraryOptions, wholeNumber, withBucketFlags, withExamples } from './flags.ts';
import { print } from './terminal.ts';

export function addServeCommand(program: Command): void {
  const command = program
    .command('serve')
    .description("run the Worker's app on Node, with its explorer")
    .argument(
      '[archive]',
      "an archive's name or path, or a folder of archives (default: the builds of pds.config)",
    )
    .option('--site', 'show an archive made with `pack --files` as a website')
    .option('--port <n>', 'the port; 0 takes a free one', wholeNumber, 8787)
    .option('--host <address>', 'the address to listen on', '127.0.0.1')
    .option('--revalidate <seconds>', 'how long a repacked file may go unnoticed (default: 0)', seconds)
    .action(async (path: string | undefined, flags: ServeOptions & CommonFlags) => {
      const url = await (await import('../commands/serve/serve.ts')).serve(path, libraryOptions(flags));
      print(`serving at ${url}`);
    });
  withExamples(withBucketFlags(command), '', 'cities.pds', 'site.pds --site', 'out/ --port 3000');
}

function seconds(text: string): number {
  if (/^\d*\.?\d+$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a number of seconds.');
}
