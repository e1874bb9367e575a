// A file that is one value: JSON, text, content, or with --files its own bytes.

import type { Stats } from 'node:fs';
import { dirname, join, posix } from 'node:path';
import { CHAR } from '../../../shared/json/scanner.ts';
import { encodeKey, type Key, printable } from '../../../shared/key.ts';
import { MAX_VALUE_BYTES } from '../../rows/limits.ts';
import { wholeOf } from '../../rows/place.ts';
import { type ContentKind, contentKindOf, contentToJson } from '../content/read-content.ts';
import type { Importer } from '../importer.ts';
import { type Json, jsonOf, wholeValue } from '../json/value.ts';
import { COMPRESSED_SUFFIX, originOf } from '../text/bytes.ts';
import { collect, startOf } from '../text/lines.ts';
import { readSiteFile } from './site-file.ts';

const HUGO_INDEX = '_index';
/** A pointer's first words, as a JSON string and in base64. */
const LFS_POINTER = /"(version https:\/\/git-lfs|dmVyc2lvbiBodHRwczovL2dpdC1sZnMu)/;
const LETTER_V = 0x76;

export type FileKind = 'json' | 'text' | 'bytes' | ContentKind;

/** Undefined for a file that the options don't ask for. */
export function kindOfFile(path: string, importer: Importer): FileKind | undefined {
  if (importer.options.files) return 'bytes';
  const inner = path.replace(COMPRESSED_SUFFIX, '');
  if (importer.isText(path) || importer.isText(inner)) return 'text';
  if (/\.json$/i.test(inner)) return 'json';
  return importer.options.content ? contentKindOf(inner) : undefined;
}

/** The last segment of a file's key. */
export function segmentOfFile(name: string, kind: FileKind): string {
  return kind === 'bytes' ? name : posix.parse(name.replace(COMPRESSED_SUFFIX, '')).name;
}

/** Whether a file with this segment takes its folder's key. */
export function isFolderFile(segment: string, path: string, importer: Importer): boolean {
  const { content, folderFiles } = importer.options;
  if (!content || folderFiles.includes(segment)) return content;
  if (segment === HUGO_INDEX)
    importer.warn(
      segment,
      `${printable(path)} has the key ${segment}; to give it its folder's key, as Hugo does, pass --folder-file ${segment}`,
    );
  return false;
}

/** The file must not be the output. `stats` lets a later pack in this process skip reading it. */
export async function readWholeFile(
  path: string,
  kind: FileKind,
  key: Key,
  importer: Importer,
  stats?: Stats,
): Promise<void> {
  const encoded = encodeKey(key);
  // So --remove can leave out a file that is too large, or doesn't parse.
  if (importer.leavesOut(encoded)) return;
  const { memory, warningCount } = importer;
  try {
    const json = (stats && memory?.recall(path, stats)) ?? (await readValue(path, kind, key, importer));
    // A file that earns a warning is read each time, and so earns it each time.
    if (stats && importer.warningCount === warningCount) memory?.keep(path, stats, json);
    if (kind !== 'bytes' || !importer.ruleFiles.takes(encoded, json, path))
      importer.add(key, json, wholeOf(originOf(path)));
  } catch (error) {
    importer.skip(error);
  }
  await importer.job.advance(0);
}

async function readValue(path: string, kind: FileKind, key: Key, importer: Importer): Promise<Json> {
  const json = await (kind === 'bytes' ? readSiteFile(path, key, importer) : readText(path, kind, importer));
  if (json.bytes.length < 1024 && LFS_POINTER.test(Buffer.from(json.bytes).toString()))
    importer.warn(
      `pointer ${path}`,
      `${printable(path)} is a Git LFS pointer, and not the file itself; run \`git lfs pull\`, and pack again`,
    );
  return json;
}

async function readText(path: string, kind: Exclude<FileKind, 'bytes'>, importer: Importer): Promise<Json> {
  const start = startOf(path);
  const place = wholeOf(start.origin);
  if (kind === 'json') {
    const bytes = await collect(importer.readJsonText(path), place);
    return wholeValue(bytes, start, hintFor(bytes, path));
  }
  const text = (await collect(importer.readPlainText(path), place, MAX_VALUE_BYTES)).toString();
  if (kind === 'text') return jsonOf(text);
  const warn = (problem: string): void => importer.warn(`content ${path}`, problem);
  return wholeValue(Buffer.from(await contentToJson(kind, text, start, warn)), start);
}

/** Advice for a .json file, in case it isn't one value. */
function hintFor(bytes: Buffer, path: string): string {
  const end = bytes.indexOf(CHAR.lineFeed);
  if (bytes[0] === LETTER_V && bytes.includes('git-lfs'))
    return 'this is a Git LFS pointer, so run `git lfs pull`';
  const isLines =
    bytes[0] === CHAR.openBrace && bytes[end - 1] === CHAR.closeBrace && bytes[end + 1] === CHAR.openBrace;
  return isLines
    ? `this is JSON Lines, with a record on each line, so name the files and not their folder, as in: pds pack ${printable(join(dirname(path), '*.json'))} --format jsonl --key FIELD`
    : '';
}
