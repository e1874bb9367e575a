// info, verify and diff: the commands that report on whole archives.

import type { Command } from 'commander';
import { formatBytes, formatCount, withCommas } from '../../shared/amounts.ts';
import { fromUtf8 } from '../../shared/bytes.ts';
import { COLUMNS_FOLDER } from '../../shared/derived/columns/rows.ts';
import { SEARCH_FOLDER } from '../../shared/derived/search/keys.ts';
import { hasCode, messageOf } from '../../shared/errors.ts';
import { compact } from '../../shared/json/text.ts';
import {
  decodeKey,
  type EncodedKey,
  formatEncoded,
  formatKey,
  printable,
  rangeUnder,
} from '../../shared/key.ts';
import { type ArchiveInfo, sectionShares, type Table } from '../../shared/table/table.ts';
import { differences } from '../commands/diff.ts';
import type { VerifyReport } from '../commands/verify/report.ts';
import { Job } from '../job.ts';
import { inArchive, withTable } from '../reader/open.ts';
import { EXIT } from './exit.ts';
import { ARCHIVE_HELP, bucketOptions, type CommonFlags, withBucketFlags, withExamples } from './flags.ts';
import { print, printJson, type Results, say, warn, withProgress, withResults } from './terminal.ts';

const BAR_WIDTH = 40;
const MAX_METADATA_SHOWN = 1000;
export const MARKS = { added: '+', removed: '-', changed: '~' };

export function addInspectCommands(program: Command): void {
  const infoCommand = program
    .command('info')
    .description('show the mode, key count, metadata, and where the bytes go')
    .argument('<archive>', ARCHIVE_HELP)
    .option('--json', 'print it as JSON')
    .action(info);
  withExamples(withBucketFlags(infoCommand), 'r2://archives/cities.pds --local');

  const verifyCommand = program
    .command('verify')
    .description('check every block, and that the pages agree with the index')
    .argument('<archive>', ARCHIVE_HELP)
    .option('--json', 'print the report as JSON')
    .action(check);
  withExamples(withBucketFlags(verifyCommand), 'cities.pds');

  const diffCommand = program
    .command('diff')
    .description('list added (+), removed (-) and changed (~) keys')
    .argument('<old>', ARCHIVE_HELP)
    .argument('<new>', ARCHIVE_HELP)
    .option('--json', 'print a JSON line for each')
    .action(diff);
  withExamples(withBucketFlags(diffCommand), 'r2://archives/cities.pds cities.pds');
}

function info(archive: string, flags: CommonFlags): Promise<void> {
  return withTable(archive, bucketOptions(flags), async (table) => {
    const facts = table.info;
    const metadata = printable(fromUtf8(compact(await table.metadata())));
    const ratio = facts.jsonBytes === null ? null : facts.jsonBytes / facts.size;
    if (flags.json) print(`${JSON.stringify({ ...facts, ratio }).slice(0, -1)},"metadata":${metadata}}`);
    else
      print(
        ...describe(facts, ratio, metadata, table.tail.version),
        ...describeIndexes(facts),
        ...(await describeColumns(table)),
        ...(await describeSearch(table)),
      );
  });
}

function describeIndexes({ indexes = [] }: ArchiveInfo): string[] {
  const lines = indexes.map(
    ({ folder, fields, entries }) =>
      `The index ${formatKey(folder)}, by ${printable(fields.join(', '))}, has ${formatCount(entries, 'key')}.`,
  );
  return lines.length > 0 ? ['', ...lines] : [];
}

async function bytesIn(table: Table, folder: EncodedKey): Promise<number> {
  let bytes = 0;
  const cursor = table.unhidden().cursor(rangeUnder(folder));
  for (let more = await cursor.seek(); more; more = await cursor.next()) bytes += cursor.storedBytes;
  return bytes;
}

async function describeColumns(table: Table): Promise<string[]> {
  const { find } = table.info;
  if (!find) return [];
  const names = [
    ...find.fields.map(({ name, kind }) => `${name} (${kind ?? 'empty'})`),
    ...(find.point ? [`the point ${find.point}`] : []),
  ];
  return [
    '',
    `Find, by ${printable(names.join(', '))}, takes about ${formatBytes(await bytesIn(table, COLUMNS_FOLDER))} of that.`,
  ];
}

async function describeSearch(table: Table): Promise<string[]> {
  const { search } = table.info;
  if (!search) return [];
  const bytes = await bytesIn(table, SEARCH_FOLDER);
  const fields = search.fields.map(({ name, weight }) =>
    printable(weight === 1 ? name : `${name}^${weight}`),
  );
  return [
    '',
    `Search, in ${fields.join(', ')} of ${formatCount(search.records, 'record')}, takes about ${formatBytes(bytes)} of that.`,
  ];
}

function describe(
  facts: ArchiveInfo,
  ratio: number | null,
  metadata: string,
  uploaded: string | undefined,
): string[] {
  const { mode, keyCount, size, jsonBytes, paged, version } = facts;
  const rows = {
    mode,
    keys: withCommas(keyCount),
    size: formatBytes(size),
    ratio:
      ratio === null
        ? 'not recorded without pages'
        : `${ratio.toFixed(2)}, from ${formatBytes(jsonBytes ?? 0)} of JSON`,
    pages: paged ? 'yes' : 'no; for quick cold lookups, add them with `pds pack old.pds -o new.pds`',
    dense: facts.dense ? 'yes; for python-pds, convert it with `pds pack dense.pds -o plain.pds`' : 'no',
    ...(facts.shards === undefined ? {} : { shards: withCommas(facts.shards) }),
    ...(facts.files === undefined ? {} : { files: `${withCommas(facts.files)}, and the head` }),
    ...(uploaded ? { version } : {}),
    metadata:
      metadata.length > MAX_METADATA_SHOWN
        ? `${metadata.slice(0, MAX_METADATA_SHOWN)}… (--json has it all)`
        : metadata,
  };
  const bars = sectionShares(facts).map(({ name, bytes, share, percent }) => {
    const bar = '█'.repeat(Math.round(share * BAR_WIDTH)) || '▏';
    return `${name.padEnd(11)}${formatBytes(bytes).padStart(10)}${percent.padStart(8)}  ${bar}`;
  });
  return [...Object.entries(rows).map(([label, text]) => `${label.padEnd(11)}${text}`), '', ...bars];
}

async function check(archive: string, flags: CommonFlags): Promise<void> {
  const { verify } = await import('../commands/verify/verify.ts');
  const report = await withTable(archive, bucketOptions(flags), (table) =>
    withProgress((options) => verify(table, new Job(options))),
  ).catch((error): VerifyReport => {
    if (!hasCode(error, 'corrupt_archive')) throw error;
    return { ok: false, keys: 0, problemCount: 1, problems: [messageOf(error)], warnings: [] };
  });
  if (!report.ok) process.exitCode = EXIT.failure;
  warn(report.warnings);
  if (flags.json) return printJson(report);
  if (report.ok) return print(`ok: ${formatCount(report.keys, 'key')} checked`);
  print(...report.problems);
  say(`the archive is damaged: ${formatCount(report.problemCount, 'problem')}`);
}

function diff(older: string, newer: string, flags: CommonFlags): Promise<void> {
  const options = bucketOptions(flags);
  return withTable(older, options, (left) =>
    withTable(newer, options, (right) =>
      withProgress(
        (job) => withResults((results) => compare(left, right, results, new Job(job), flags.json)),
        true,
      ),
    ),
  );
}

async function compare(
  older: Table,
  newer: Table,
  results: Results,
  job: Job,
  json?: boolean,
): Promise<void> {
  for await (const { key, change } of differences(older, newer, job)) {
    process.exitCode = EXIT.absent;
    await results.write(
      json
        ? printable(JSON.stringify({ change, key: decodeKey(key) }))
        : `${MARKS[change]} ${formatEncoded(key)}`,
      '\n',
    );
  }
  const metadataOf = (table: Table): Promise<Uint8Array> =>
    inArchive(table.source, async () => compact(await table.metadata()));
  if (Buffer.compare(await metadataOf(older), await metadataOf(newer)) !== 0) {
    process.exitCode = EXIT.absent;
    await results.write(json ? '{"change":"metadata"}\n' : '! metadata\n');
  }
}
