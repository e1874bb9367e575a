// A file that is one value: JSON, text, content, or with --files its own bytes.

import type { Stats } from 'node:fs';
import { dirname, posix } from 'node:path';
import { CHAR } from '../../../shared/json/scanner.ts';
import { encodeKey, type Key } from '../../../shared/key.ts';
import { shellWord } from '../../../shared/shell.ts';
import { MAX_VALUE_BYTES } from '../../rows/limits.ts';
import { wholeOf } from '../../rows/place.ts';
import { isDraft } from '../content/drafts.ts';
import { type ContentKind, contentKindOf, contentToJson } from '../content/read-content.ts';
import type { Importer } from '../importer.ts';
import { type Json, jsonOf, wholeValue } from '../json/value.ts';
import { COMPRESSED_SUFFIX, originOf } from '../text/bytes.ts';
import { collect, startOf } from '../text/lines.ts';
import { readSiteFile } from './site-file.ts';

export type FileKind = 'json' | 'text' | 'bytes' | ContentKind;

/** Undefined for a file that the options don't ask for. */
export function kindOfFile(path: string, importer: Importer): FileKind | undefined {
  if (importer.options.files) return 'bytes';
  const inner = path.replace(COMPRESSED_SUFFIX, '');
  if (importer.options.text.some((matches) => matches(path) || matches(inner))) return 'text';
  if (/\.json$/i.test(inner)) return 'json';
  return importer.options.content ? contentKindOf(inner) : undefined;
}

/** The last segment of a file's key. macOS can write an accent as a character of its own, which no keyboard does. */
export function segmentOfFile(name: string, kind: FileKind): string {
  return (kind === 'bytes' ? name : posix.parse(name.replace(COMPRESSED_SUFFIX, '')).name).normalize();
}

/** Whether a file with this segment takes its folder's key. */
export function isFolderFile(segment: string, { options }: Importer): boolean {
  return options.content && options.folderFiles.includes(segment);
}

/** The file must not be the output. `stats` lets a later pack skip parsing it. */
export async function readWholeFile(
  path: string,
  kind: FileKind,
  key: Key,
  importer: Importer,
  stats?: Stats,
): Promise<void> {
  const encoded = encodeKey(key);
  importer.read.hasFiles = true;
  // So --remove can leave out a file that is too large, or doesn't parse.
  if (importer.leavesOut(encoded)) return;
  const { memory } = importer;
  const parse = (): Promise<Json> =>
    kind === 'bytes' ? readSiteFile(path, key, importer) : readText(path, kind, importer);
  try {
    const json = await (memory && stats ? memory.recall(path, stats, parse) : parse());
    if (kind === 'markdown' && !importer.options.drafts && isDraft(json.bytes, wholeOf(path)))
      importer.leaveDraftOut(encoded);
    else if (kind !== 'bytes' || !importer.ruleFiles.takes(encoded, json, path))
      importer.add(key, json, wholeOf(originOf(path)));
  } catch (error) {
    importer.skipFile(error);
  }
  await importer.job.advance(0);
}

export async function readText(
  path: string,
  kind: Exclude<FileKind, 'bytes'>,
  importer: Importer,
): Promise<Json> {
  const start = startOf(path);
  const place = wholeOf(start.origin);
  if (kind === 'json') {
    const bytes = await collect(importer.readJsonText(path), place);
    return wholeValue(bytes, start, hintFor(bytes, path));
  }
  const text = (await collect(importer.readPlainText(path), place, MAX_VALUE_BYTES)).toString();
  if (kind === 'text') return jsonOf(text);

  return wholeValue(Buffer.from(await contentToJson(kind, text, start)), start);
}

/** Advice for a .json file, in case it isn't one value. */
function hintFor(bytes: Buffer, path: string): string {
  const end = bytes.indexOf(CHAR.lineFeed);

  const isLines =
    bytes[0] === CHAR.openBrace && bytes[end - 1] === CHAR.closeBrace && bytes[end + 1] === CHAR.openBrace;
  return isLines
    ? `this is JSON Lines, with a record on each line, so name the files and not their folder, as in: pds pack ${shellWord(dirname(path))}/*.json --format jsonl --key FIELD`
    : '';
}
