import { type Command, Option } from 'commander';
import { MODES } from '../../shared/format/layout.ts';
import { printable } from '../../shared/key.ts';
import { formatBytes, formatCount } from '../../shared/limits.ts';
import { DECIMAL_MARKS, FORMATS } from '../inputs/options.ts';
import { type PackOptions, type PackSummary, pack } from '../pack.ts';
import { DUPLICATE_POLICIES } from '../writer/resolve.ts';
import {
  byteCount,
  type CommonFlags,
  libraryOptions,
  repeated,
  wholeNumber,
  withBucketFlags,
  withExamples,
} from './flags.ts';
import { print, printJson, warn, withProgress } from './terminal.ts';

type PackFlags = Omit<PackOptions, 'meta'> & CommonFlags & { output: string; meta?: string };

export function addPackCommand(program: Command): void {
  const command = program
    .command('pack')
    .description('build an archive from folders, JSON, JSON Lines, CSV or other archives')
    .argument('<input...>', 'folders and files, also as .gz or .zst; - is stdin')
    .requiredOption('-o, --output <file>', 'the archive to write; it may be an input archive')
    .option('--meta <json|@file>', "the archive's metadata, a JSON object")
    .option('--json', 'print the summary as JSON')
    .optionsGroup('Keys:')
    .option('--key <field,...>', "the fields that make a record's key; a.b reaches inside an object")
    .option('--depth <n>', 'the levels of a JSON object that become keys (default: 1)', wholeNumber)
    .option('--prefix <key>', 'a folder to put every key in')
    .option('--remove <key>', 'a key or folder to leave out; may be repeated', repeated)
    .addOption(
      new Option('--on-duplicate <which>', 'for a key given twice (default: error)').choices(
        DUPLICATE_POLICIES,
      ),
    )
    .optionsGroup('Input:')
    .addOption(
      new Option(
        '--format <format>',
        "for stdin (default: jsonl), or a file whose extension doesn't say",
      ).choices(FORMATS),
    )
    .option('--text <glob>', 'files to store as strings, such as "*.md"; may be repeated', repeated)
    .option('--encoding <name>', 'for files without a byte-order mark (default: utf-8, or detected)')
    .addOption(
      new Option('--nan <what>', 'what to store for NaN and Infinity (default: keep)').choices([
        'keep',
        'null',
      ]),
    )
    .option('--numbers <column,...>', 'CSV columns to store as numbers')
    .addOption(
      new Option('--decimal <mark>', "those numbers' decimal mark (default: the one they show)").choices(
        DECIMAL_MARKS,
      ),
    )
    .option('--json-columns <column,...>', 'CSV columns that hold JSON')
    .option('--delimiter <text>', "the CSV's delimiter (default: the one in its header)")
    .option('--skip-rows <n>', "lines above the CSV's header", wholeNumber)
    .optionsGroup('Compression:')
    .addOption(new Option('--mode <mode>', 'how values are stored (default: zstd_dict)').choices(MODES))
    .option('--level <n>', 'the zstd level, 1 to 22 (default: tried on a sample)', wholeNumber)
    .option('--best', 'take longer to find a smaller file')
    .option('--dict-size <bytes>', 'the largest dictionary to train (default: 112640)', byteCount)
    .option('--dict-sample-size <bytes>', 'how much to train on (default: 100 times that)', byteCount)
    .option('--dictionary <file>', "reuse a zstd dictionary, or another archive's")
    .option('--plain', 'leave out the pages and checksums, as python-pds does')
    .option('--threads <n>', 'threads that compress (default: one a core, up to 8)', wholeNumber)
    .action(run);
  withExamples(
    withBucketFlags(command),
    'content/ --text "*.md" -o site.pds',
    'cities.csv --key country,id --numbers population -o cities.pds',
    'site.pds changes.jsonl --on-duplicate last --remove drafts -o site.pds',
  );
}

async function run(inputs: string[], { output, ...flags }: PackFlags): Promise<void> {
  const summary = await withProgress((job) => pack(inputs, output, { ...libraryOptions(flags), ...job }));
  warn(summary.warnings);
  if (flags.json) printJson(summary);
  else print(...describe(summary));
}

function describe(summary: PackSummary): string[] {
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
    mode,
    level && `level ${level}`,
    dictionaryBytes && `${formatBytes(dictionaryBytes)} dictionary`,
  ].filter(Boolean);
  const examples =
    skippedExamples.map(printable).join(', ') + (skipped > skippedExamples.length ? ', …' : '');
  return [
    ...(skipped > 0 ? [`skipped ${formatCount(skipped, 'file')}: ${examples}`] : []),
    `${printable(output)}: ${formatCount(keys, 'key')}, ${formatBytes(bytesIn)} in, ${formatBytes(bytesOut)} out, ratio ${ratio.toFixed(2)}, ${seconds.toFixed(1)} s (${how.join(', ')})`,
  ];
}
