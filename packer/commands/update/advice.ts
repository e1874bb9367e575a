// Warns of an update whose files would go to another place, or take another form, than they did at `pack`.

import { statSync } from 'node:fs';
import { dirname, normalize, sep } from 'node:path';
import { byteString } from '../../../shared/bytes.ts';
import { fileIn } from '../../../shared/json/file.ts';
import { type EncodedKey, encodeKey, formatKey, printable } from '../../../shared/key.ts';
import { KiB, MiB } from '../../../shared/limits.ts';
import { kindOf } from '../../../shared/reader/folders.ts';
import { shellWord } from '../../../shared/shell.ts';
import { RULE_FILES } from '../../../shared/site-rules.ts';
import type { Table } from '../../../shared/table/table.ts';
import type { ReadInputOptions } from '../../inputs/options.ts';
import { STDIN } from '../../inputs/text/bytes.ts';
import { isUrl } from '../../stores/target.ts';
import type { PatchReport } from './apply.ts';

const MAX_WARNINGS = 4;
const SAMPLE = { keys: 16, storedBytes: 256 * KiB, budget: { bytes: MiB, reads: 2 } };
/** These give their own keys, and their values as they are. */
const RECORDS = /\.(jsonl|ndjson|geojson[ls]?|csv|tsv|pds)(\.gz|\.zst)?$/i;

export async function adviceFor(
  table: Table,
  inputs: string[],
  options: ReadInputOptions,
): Promise<string[]> {
  const { files, key, format } = options;
  const paths = inputs.filter((path) => path !== STDIN && !isUrl(path) && (files || !RECORDS.test(path)));
  if (paths.length === 0 || key || format) return [];
  const warnings = await Promise.all([
    formWarning(table, options),
    ...paths.map((path) => placeWarning(table, path, options)),
  ]);
  return warnings.filter((warning) => warning !== undefined).slice(0, MAX_WARNINGS);
}

async function formWarning(table: Table, { files, content }: ReadInputOptions): Promise<string | undefined> {
  const values = await sampleOf(table);
  const fileCount = values.filter((json) => fileIn(json)).length;
  const isContent = values.some(
    (json) => byteString(json, 0, 9) === '{"data":{' && Buffer.from(json).includes('},"body":"'),
  );
  const packedWith =
    fileCount > 0 && fileCount === values.length ? '--files' : isContent ? '--content' : undefined;
  if (packedWith && !(packedWith === '--files' ? files : content))
    return `the archive looks packed with ${packedWith}, and without that flag files are skipped, or stored in another form; pass ${packedWith} to update too`;
  if (files && values.length > 0 && fileCount === 0)
    return 'the archive looks packed without --files, which stores these files in another form, and under their whole names';
  return undefined;
}

/** The first few small values. */
async function sampleOf(table: Table): Promise<Uint8Array[]> {
  const [cursor, keys] = [table.cursor(), [] as EncodedKey[]];
  for (let more = await cursor.seek(), n = 0; more && n < SAMPLE.keys; more = await cursor.next(), n++) {
    const isRule = RULE_FILES.some((name) => cursor.key.startsWith(`${name}\0`));
    if (!isRule && cursor.storedBytes <= SAMPLE.storedBytes) keys.push(cursor.key);
  }
  return (await table.getSome(keys, SAMPLE.budget)).filter((json) => json instanceof Uint8Array);
}

/** A file's key is only its name, and a folder's keys start inside it. The archive may have the folders above. */
async function placeWarning(
  table: Table,
  path: string,
  options: ReadInputOptions,
): Promise<string | undefined> {
  const isFolder = statSync(path).isDirectory();
  const isWhole = isFolder || options.files || options.depth === 0 || !/\.json(\.gz|\.zst)?$/i.test(path);
  if (options.prefix !== undefined || !isWhole) return undefined;
  const above = normalize(isFolder ? path : dirname(path))
    .split(sep)
    .filter((name) => /[^.]/.test(name));
  for (let i = 0; i < above.length; i++) {
    const folder = above.slice(i);
    if ((await kindOf(table, encodeKey(folder))) === 'folder')
      return `${printable(path)} goes at the top of the archive, which has a folder ${formatKey(folder)}; to put it there, pass --prefix ${shellWord(formatKey(folder))}`;
  }
  return undefined;
}

/** A folder of which some files are unchanged is most likely all the content, whose deleted files the user expects to go. */
export function deletionAdvice(
  given: number,
  { added, changed, keys }: PatchReport,
  isOnDisk: boolean,
): string[] {
  if (given <= added + changed || keys <= given) return [];
  const way = isOnDisk ? 'run `pds pack` again' : 'run `pds pack`, and then `pds upload --patch`';
  return [
    `update only adds and replaces keys, so any file that you have deleted is still in the archive. To make the archive match the folder, ${way}`,
  ];
}

/** A record that has become a draft is most likely meant to go. */
export function droppedAdvice(keys: string): string {
  return `the transform left out ${keys}. An update only adds and replaces, so if the archive has an earlier version of one, that stays; name it in the option remove to take it out`;
}
