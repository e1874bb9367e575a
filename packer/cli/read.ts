// get, ls, count, dump and unpack: the commands that give keys and values.

import type { Command } from 'commander';
import { formatCount } from '../../shared/amounts.ts';
import { KeyNotFoundError } from '../../shared/errors.ts';
import {
  decodeKey,
  type EncodedKey,
  encodeGivenFolder,
  encodeKey,
  formatEncoded,
  formatKey,
  parseKey,
  printable,
} from '../../shared/key.ts';
import { floorOf, kindOf, listFolder } from '../../shared/reader/folders.ts';
import { countKeys, Walk, type WalkOptions } from '../../shared/reader/walk.ts';
import type { Table } from '../../shared/table/table.ts';
import { storedValue } from '../inputs/archive.ts';
import { UNPACK_NOTES } from '../inputs/folder/unpack-notes.ts';
import { Job } from '../job.ts';
import { withReader, withTable } from '../reader/open.ts';
import {
  ARCHIVE_HELP,
  bucketOptions,
  type CommonFlags,
  KEY_HELP,
  wholeNumber,
  withBucketFlags,
  withExamples,
} from './flags.ts';
import { print, printJson, type Results, withProgress, withResults } from './terminal.ts';

type RangeFlags = CommonFlags & WalkOptions;

function withRangeFlags(command: Command): Command {
  return command
    .optionsGroup("Choosing among the folder's members, whose names compare as text:")
    .option('--prefix <text>', 'only names that start with this')
    .option('--from <name>', 'only this name and later ones')
    .option('--to <name>', 'only names before this one');
}

function withWalkFlags(command: Command): Command {
  return withRangeFlags(command)
    .optionsGroup('Taking a part of those:')
    .option('--reverse', 'last first')
    .option('--offset <n>', 'pass over this many lines first', wholeNumber)
    .option('--limit <n>', 'print at most this many lines', wholeNumber);
}

export function addReadCommands(program: Command): void {
  const command = (name: string, description: string): Command =>
    program.command(name).description(description).argument('<archive>', ARCHIVE_HELP);

  const getCommand = command('get', "print a key's stored JSON text")
    .argument('<key>', KEY_HELP)
    .option('--floor', 'print {"key","value"} for the last value in its folder at or before it')
    .action(get);
  withExamples(
    withBucketFlags(getCommand),
    'cities.pds JP/1850147',
    `https://example.com/site.pds '["a/b","c"]'`,
  );

  const lsCommand = command('ls', 'list a folder')
    .argument('[key]', KEY_HELP, '')
    .option('-r, --recursive', 'list every key below it')
    .option('--json', 'print a JSON line for each')
    .action(ls);
  withExamples(
    withBucketFlags(withWalkFlags(lsCommand)),
    'cities.pds JP',
    'site.pds posts --prefix 2026- --reverse',
    'site.pds posts -r --offset 40 --limit 20',
  );

  const countCommand = command('count', 'print how many keys lie at or below a folder')
    .argument('[key]', KEY_HELP, '')
    .action(count);
  withExamples(
    withBucketFlags(withRangeFlags(countCommand)),
    'cities.pds JP',
    'site.pds posts --prefix 2026-',
  );

  const dumpCommand = command('dump', 'print {"key","value"} lines, which pack reads back')
    .argument('[key]', KEY_HELP, '')
    .action(dump);
  withExamples(withBucketFlags(withWalkFlags(dumpCommand)), 'cities.pds JP | pds pack - -o japan.pds');

  const unpackCommand = command('unpack', 'write one file a key')
    .argument('<dir>', 'a new or empty folder')
    .option('--files', 'write the files that `pack --files` stored, and not their JSON')
    .option('--json', 'print the summary as JSON')
    .action(unpackInto);
  withExamples(withBucketFlags(unpackCommand), 'data.pds content/', 'site.pds dist/ --files');
}

async function get(archive: string, text: string, flags: CommonFlags & { floor?: boolean }): Promise<void> {
  const key = encodeKey(parseKey(text));
  const output = await withReader(archive, bucketOptions(flags), (reader) =>
    reader.run((table) => (flags.floor ? floorRow(table, key) : valueLine(table, key))),
  );
  await withResults(async (results) => results.write(...output));
}

async function valueLine(table: Table, key: EncodedKey): Promise<(string | Uint8Array)[]> {
  const value = await table.get(key);
  if (value === 'absent')
    throw new KeyNotFoundError(`there is no key ${formatEncoded(key)}${await slashHint(table, key)}`);
  if (value === 'folder')
    throw new KeyNotFoundError(`${formatEncoded(key)} is a folder; \`pds ls\` lists it`, 'key_is_folder');
  return [value.bytes, '\n'];
}

/** A slash that was typed may be part of a segment, or may be the one that starts a URL's path. */
async function slashHint(table: Table, key: EncodedKey): Promise<string> {
  const segments = decodeKey(key);
  for (const other of [[segments.join('/')], segments.filter(Boolean)])
    if (other.length > 0 && (await kindOf(table, encodeKey(other))) === 'value')
      return `; did you mean ${formatKey(other)}?`;
  return '';
}

async function floorRow(table: Table, key: EncodedKey): Promise<(string | Uint8Array)[]> {
  const found = await floorOf(table, key);
  if (!found) throw new KeyNotFoundError(`the folder has no value at or before ${formatEncoded(key)}`);
  return rowOf(table, found.key, found.value.bytes);
}

/** The line that `pack` reads back. */
function rowOf(table: Table, key: EncodedKey, json: Uint8Array): (string | Uint8Array)[] {
  // Only a writer that isn't ours can have left a line break in a value.
  const value = table.info.paged ? json : storedValue(key, json).bytes;
  return [`{"key":${printable(JSON.stringify(decodeKey(key)))},"value":`, value, '}\n'];
}

/** The encoded key or folder that `text` names, and whether it is a value. */
async function find(table: Table, text: string): Promise<{ key: EncodedKey; isValue: boolean }> {
  const key = encodeGivenFolder(text);
  const kind = await kindOf(table, key);
  if (!kind && key !== '') throw new KeyNotFoundError(`there is no key or folder ${formatEncoded(key)}`);
  return { key, isValue: kind === 'value' };
}

async function eachKey(
  table: Table,
  folder: EncodedKey,
  options: WalkOptions,
  visit: (walk: Walk) => Promise<void> | undefined,
): Promise<void> {
  const walk = new Walk(table, folder, options);
  // A promise for each key would take longer than the rest.
  for (
    let more: boolean | Promise<boolean> = await walk.start();
    more === true || (await more);
    more = walk.step()
  ) {
    const pause = visit(walk);
    if (pause) await pause;
  }
}

function ls(archive: string, text: string, flags: RangeFlags & { recursive?: boolean }): Promise<void> {
  return withTable(archive, bucketOptions(flags), async (table) => {
    const { key, isValue } = await find(table, text);
    await withResults((results) =>
      (flags.recursive || isValue ? listKeys : listMembers)(table, key, results, flags),
    );
  });
}

function listKeys(table: Table, folder: EncodedKey, results: Results, flags: RangeFlags): Promise<void> {
  return eachKey(table, folder, flags, ({ cursor }) => {
    const key = decodeKey(cursor.key);
    return results.write(`${flags.json ? printable(JSON.stringify({ key })) : formatKey(key)}\n`);
  });
}

async function listMembers(
  table: Table,
  folder: EncodedKey,
  results: Results,
  { offset = 0, limit = Infinity, ...flags }: RangeFlags,
): Promise<void> {
  let position = 0;
  let cursor: string | null = null;
  do {
    const page = await listFolder(table, folder, { ...flags, cursor });
    for (const { name, type } of page.members) {
      if (position >= offset + limit) return;
      if (position++ < offset) continue;
      const line = formatKey([name]) + (type === 'folder' ? '/' : '');
      const pause = results.write(`${flags.json ? printable(JSON.stringify({ name, type })) : line}\n`);
      if (pause) await pause;
    }
    cursor = page.cursor;
  } while (cursor);
}

function count(archive: string, text: string, flags: RangeFlags): Promise<void> {
  return withTable(archive, bucketOptions(flags), async (table) =>
    print(String(await countKeys(table, (await find(table, text)).key, flags))),
  );
}

function dump(archive: string, text: string, flags: RangeFlags): Promise<void> {
  return withTable(archive, bucketOptions(flags), async (table) => {
    const { key: folder } = await find(table, text);
    const isAll =
      folder === '' && (flags.prefix ?? flags.from ?? flags.to ?? flags.offset ?? flags.limit) === undefined;
    const print = (results: Results, job: Job): Promise<void> => {
      job.begin('writing', isAll ? table.info.keyCount : undefined);
      return eachKey(table, folder, flags, (walk) => {
        const write = (json: Uint8Array): Promise<void> | undefined =>
          results.write(...rowOf(table, walk.cursor.key, json)) ?? job.advance(1);
        const value = walk.value();
        return value instanceof Promise ? value.then(write) : write(value);
      });
    };
    await withProgress((options) => withResults((results) => print(results, new Job(options))), true);
  });
}

async function unpackInto(
  archive: string,
  folder: string,
  flags: CommonFlags & { files?: boolean },
): Promise<void> {
  const { unpack } = await import('../commands/unpack.ts');
  const summary = await withTable(archive, bucketOptions(flags), (table) =>
    withProgress((options) => unpack(table, folder, flags.files ?? false, new Job(options))),
  );
  if (flags.json) return printJson(summary);
  const renamed =
    summary.renamed > 0
      ? `; ${formatCount(summary.renamed, 'name')} changed to be safe, as ${UNPACK_NOTES} records`
      : '';
  print(`${printable(folder)}: ${formatCount(summary.files, 'file')}${renamed}`);
}
