// A file that is one value: JSON, text, content, or with --files its own bytes.
import { posix } from 'node:path';
import { encodeKey, type Key } from '../../../shared/key.ts';
import { MAX_VALUE_BYTES } from '../../rows/limits.ts';
import { wholeOf } from '../../rows/place.ts';
import { type ContentKind, contentKindOf, contentToJson } from '../content/read-content.ts';
import type { Importer } from '../importer.ts';
import { jsonOf, wholeValue } from '../json/value.ts';
import { COMPRESSED_SUFFIX, STDIN } from '../text/bytes.ts';
import { collect, startOf } from '../text/lines.ts';
import { readSiteFile } from './site-file.ts';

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

export async function readWholeFile(
  path: string,
  kind: FileKind,
  key: Key,
  importer: Importer,
): Promise<void> {
  if (path !== STDIN) importer.output.refuseAsInput(path);
  // So --remove can leave out a file that is too large, or doesn't parse.
  if (importer.leavesOut(encodeKey(key))) return;
  if (kind === 'bytes') return readSiteFile(path, key, importer);
  const start = startOf(path);
  const place = wholeOf(start.origin);
  if (kind === 'json')
    return importer.add(key, wholeValue(await collect(importer.readJsonText(path), place), start), place);
  const text = (await collect(importer.readPlainText(path), place, MAX_VALUE_BYTES)).toString();
  if (kind === 'text') return importer.add(key, jsonOf(text), place);
  importer.add(key, wholeValue(Buffer.from(await contentToJson(kind, text, start)), start), place);
}
