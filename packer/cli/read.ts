// get, ls, dump and unpack: the commands that give keys and values.
import type { Command } from 'commander';
import { KeyNotFoundError } from '../../shared/errors.ts';
import {
  decodeKey,
  type EncodedKey,
  encodeKey,
  encodePrefix,
  formatEncoded,
  formatKey,
  parseFolder,
  parseKey,
  printable,
} from '../../shared/key.ts';
import { formatCount } from '../../shared/limits.ts';
import { scanValues } from '../../shared/reader/blocks.ts';
import { listFolder, MAX_LIST_LIMIT } from '../../shared/reader/list.ts';
import { lookUp } from '../../shared/reader/lookup.ts';
import { firstAt, Walk } from '../../shared/reader/tree.ts';
import type { View } from '../../shared/reader/view.ts';
import { storedValue } from '../inputs/archive.ts';
import { Job } from '../job.ts';
import { withReader, withView } from '../open.ts';
import { MANIFEST } from '../tools/manifest.ts';
import { unpack } from '../tools/unpack.ts';
import {
  ARCHIVE_HELP,
  bucketOptions,
  type CommonFlags,
  KEY_HELP,
  withBucketFlags,
  withExamples,
} from './flags.ts';
import { print, printJson, type Results, withProgress, withResults } from './terminal.ts';

export function addReadCommands(program: Command): void {
  const command = (name: string, description: string): Command =>
    program.command(name).description(description).argument('<archive>', ARCHIVE_HELP);

  const getCommand = command('get', "print a key's stored JSON text").argument('<key>', KEY_HELP).action(get);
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
  withExamples(withBucketFlags(lsCommand), 'cities.pds JP');

  const dumpCommand = command('dump', 'print {"key","value"} lines, which pack reads back')
    .argument('[key]', KEY_HELP, '')
    .action(dump);
  withExamples(withBucketFlags(dumpCommand), 'cities.pds JP | pds pack - -o japan.pds');

  const unpackCommand = command('unpack', 'write one JSON file a key')
    .argument('<dir>', 'a new or empty folder')
    .option('--json', 'print the summary as JSON')
    .action(unpackInto);
  withExamples(withBucketFlags(unpackCommand), 'site.pds content/');
}

async function get(archive: string, text: string, flags: CommonFlags): Promise<void> {
  const key = parseKey(text);
  const encoded = encodeKey(key);
  const value = await withReader(archive, bucketOptions(flags), (reader) =>
    reader.run((view) => lookUp(view, encoded)),
  );
  if (value === 'absent') throw new KeyNotFoundError(`there is no key ${formatKey(key)}`);
  if (value === 'folder')
    throw new KeyNotFoundError(`${formatKey(key)} is a folder; \`pds ls\` lists it`, 'key_is_folder');
  await withResults(async (results) => results.write(value.bytes, '\n'));
}

/** The encoded key or folder that `text` names, and whether it is a value. */
async function find(view: View, text: string): Promise<{ key: EncodedKey; isValue: boolean }> {
  const key = encodePrefix(parseFolder(text));
  const first = await firstAt(view, key);
  if (!first && key !== '') throw new KeyNotFoundError(`there is no key or folder ${formatEncoded(key)}`);
  return { key, isValue: first?.key === key };
}

function ls(archive: string, text: string, flags: CommonFlags & { recursive?: boolean }): Promise<void> {
  return withView(archive, bucketOptions(flags), async (view) => {
    const { key, isValue } = await find(view, text);
    await withResults((results) =>
      (flags.recursive || isValue ? listKeys : listMembers)(view, key, results, flags.json),
    );
  });
}

async function listKeys(view: View, prefix: EncodedKey, results: Results, json?: boolean): Promise<void> {
  for await (const entries of new Walk(view, prefix)) {
    const keys = entries.map(({ key }) => decodeKey(key));
    await results.write(
      keys.map((key) => `${json ? printable(JSON.stringify({ key })) : formatKey(key)}\n`).join(''),
    );
  }
}

async function listMembers(view: View, folder: EncodedKey, results: Results, json?: boolean): Promise<void> {
  let cursor: string | null = null;
  do {
    const page = await listFolder(view, folder, { limit: MAX_LIST_LIMIT, cursor });
    for (const { name, type } of page.members) {
      await results.write(
        json ? printable(JSON.stringify({ name, type })) : formatKey([name]) + (type === 'folder' ? '/' : ''),
        '\n',
      );
    }
    cursor = page.cursor;
  } while (cursor);
}

function dump(archive: string, text: string, flags: CommonFlags): Promise<void> {
  return withView(archive, bucketOptions(flags), async (view) => {
    const { key: prefix } = await find(view, text);
    const print = async (results: Results, job: Job): Promise<void> => {
      job.begin('writing', prefix === '' ? view.snapshot.keyCount : undefined);
      for await (const run of scanValues(view, prefix)) {
        for (const { key, json } of run) {
          // Only a writer that isn't ours can have left a line break in a value.
          const value = view.snapshot.footer ? json : storedValue(key, json).bytes;
          await results.write(`{"key":${printable(JSON.stringify(decodeKey(key)))},"value":`, value, '}\n');
          await job.advance(1);
        }
      }
    };
    await withProgress((options) => withResults((results) => print(results, new Job(options))), true);
  });
}

async function unpackInto(archive: string, folder: string, flags: CommonFlags): Promise<void> {
  const summary = await withView(archive, bucketOptions(flags), (view) =>
    withProgress((options) => unpack(view, folder, new Job(options))),
  );
  if (flags.json) return printJson(summary);
  const renamed =
    summary.renamed > 0
      ? `; ${formatCount(summary.renamed, 'name')} changed to be safe, as ${MANIFEST} records`
      : '';
  print(`${printable(folder)}: ${formatCount(summary.files, 'file')}${renamed}`);
}
