import { type Command, Option } from 'commander';
import { formatBytes, formatCount } from '../../shared/amounts.ts';
import { messageOf } from '../../shared/errors.ts';
import { MODES } from '../../shared/format/layout.ts';
import { printable } from '../../shared/key.ts';
import type { PackOptions } from '../commands/pack/options.ts';
import type { PackSummary } from '../commands/pack/pack.ts';
import { withFindFlags } from './find.ts';
import {
  byteCount,
  type CommonFlags,
  isWranglerBuildForDeploy,
  libraryOptions,
  WORKER_HELP,
  wholeNumber,
  withBucketFlags,
  withExamples,
} from './flags.ts';
import { withInputFlags } from './input-flags.ts';
import { withSearchFlags } from './search.ts';
import { print, printJson, say, warn, withProgress } from './terminal.ts';

type PackFlags = Omit<PackOptions, 'meta'> &
  CommonFlags & { output: string; meta?: string; watch?: boolean; worker?: string };

export function addPackCommand(program: Command): void {
  const command = program
    .command('pack')
    .description('build an archive from folders, JSON, JSON Lines, CSV or other archives')
    .argument('<input...>', 'folders and files, also as .gz or .zst; - is stdin')
    .requiredOption('-o, --output <file>', 'the archive to write; it may be an input archive')
    .option('--json', 'print the summary as JSON')
    .option('--dense', "about half the size, and large files stream; python-pds can't read it")
    .option('--split', 'write small files and a head, for static hosts')
    .option('--assets <dir>', "for a Worker that imports the output: where a large archive's files go")
    .option(
      '--inline-limit <bytes>',
      'with --assets, the largest archive to write whole (default: 4m)',
      byteCount,
    )
    .option('--watch', 'pack again whenever an input changes')
    .option('--worker <name>', WORKER_HELP);
  withSearchFlags(withFindFlags(withInputFlags(command)))
    .optionsGroup('Compression:')
    .addOption(new Option('--mode <mode>', 'how values are stored (default: zstd_dict)').choices(MODES))
    .option('--level <n>', 'the zstd level, 1 to 22 (default: tried on a sample)', wholeNumber)
    .option('--best', 'take longer to find a smaller file')
    .option('--dict-size <bytes>', 'the largest dictionary to train (default: 112640)', byteCount)
    .option(
      '--dict-sample-size <bytes>',
      'how much to train on (default: 30 times that, or 100 with --best)',
      byteCount,
    )
    .option('--dictionary <file>', "reuse a zstd dictionary, or another archive's")
    .option('--reuse', 'for a dev loop: compress quickly, without a dictionary')
    .option('--plain', 'leave out the pages and checksums, as python-pds does')
    .option('--threads <n>', 'threads that parse and compress (default: one a core, up to 8)', wholeNumber)
    .action(run);
  withExamples(
    withBucketFlags(command),
    'content/ --content -o content.pds',
    'dist/ --files -o site.pds',
    'users.jsonl --key id --index by-email=email:lower -o users.pds',
    'cities.csv --key country,id --numbers population -o cities.pds',
    'site.pds changes.jsonl --on-duplicate last --remove drafts -o site.pds',
  );
}

async function run(inputs: string[], { watch, output, worker, ...flags }: PackFlags): Promise<void> {
  if (process.env.WRANGLER_COMMAND)
    (await import('../commands/build/wrangler-folder.ts')).checkWranglerFolder(worker);
  const [{ packWith }, { FileMemory }] = [
    await import('../commands/pack/pack.ts'),
    await import('../inputs/folder/file-memory.ts'),
  ];
  // wrangler runs one build command for `dev` and for `deploy`, and what is deployed should be small.
  const options = { ...libraryOptions(flags), reuse: (watch || flags.reuse) && !isWranglerBuildForDeploy() };
  const memory = watch ? new FileMemory() : undefined;
  async function packOnce(): Promise<void> {
    const summary = (await withProgress((job) =>
      packWith(inputs, output, { ...options, ...job }, { memory }),
    )) as PackSummary;
    warn(summary.warnings);
    if (flags.json) printJson(summary);
    else print(...describePack(summary));
  }
  if (!watch) return packOnce();
  const watcher = await import('../commands/watch.ts');
  await watcher.watch(
    {
      paths: () => [...watcher.pathsRead(inputs, flags), ...(memory?.linkedOutside(inputs) ?? [])],
      failed: (error) => say(error.message),
      output,
      assets: flags.assets,
    },
    () =>
      packOnce().catch((error) =>
        say(`${messageOf(error)}; the archive stays as it was until the next change`),
      ),
  );
}

export function describePack(summary: PackSummary): string[] {
  const {
    output,
    keys,
    bytesIn,
    bytesOut,
    ratio,
    seconds,
    mode,
    level,
    dictionaryBytes,
    skipped,
    skippedExamples,
  } = summary;
  const how = [
    summary.dense ? 'dense' : mode,
    level && `level ${level}`,
    summary.searchable !== undefined && `${formatCount(summary.searchable, 'record')} to search`,
    summary.drafts && `${formatCount(summary.drafts, 'draft')} left out`,
    summary.files && `split into ${formatCount(summary.files, 'file')}`,
    dictionaryBytes && `${formatBytes(dictionaryBytes)} dictionary`,
  ].filter(Boolean);
  const read = summary.bytesRead ? `${formatBytes(summary.bytesRead)} read, ` : '';
  const examples =
    skippedExamples.map(printable).join(', ') + (skipped > skippedExamples.length ? ', …' : '');
  return [
    ...(skipped > 0 ? [`skipped ${formatCount(skipped, 'file')}: ${examples}`] : []),
    `${printable(output)}: ${formatCount(keys, 'key')}, ${read}${formatBytes(bytesIn)} as JSON, ${formatBytes(bytesOut)} out, ratio ${ratio.toFixed(2)} to the JSON, ${seconds.toFixed(1)} s (${how.join(', ')})`,
  ];
}
