// A file that is one value: JSON, text, content, or with --files its own bytes.
import { posix } from 'node:path';
import { encodeKey, type Key } from '../../shared/key.ts';
import { wholeOf } from '../place.ts';
import { MAX_VALUE_BYTES } from '../writer/limits.ts';
import { COMPRESSED_SUFFIX, STDIN } from './bytes.ts';
import { type ContentKind, contentKindOf, contentToJson } from './content/read-content.ts';
import type { Intake } from './intake.ts';
import { jsonOf, wholeValue } from './json-value.ts';
import { readSiteFile } from './site-file.ts';
import { collect, startOf } from './text.ts';

export type FileKind = 'json' | 'text' | 'bytes' | ContentKind;

/** Undefined for a file that the options don't ask for. */
export function kindOfFile(path: string, intake: Intake): FileKind | undefined {
  if (intake.options.files) return 'bytes';
  const inner = path.replace(COMPRESSED_SUFFIX, '');
  if (intake.isText(path) || intake.isText(inner)) return 'text';
  if (/\.json$/i.test(inner)) return 'json';
  return intake.options.content ? contentKindOf(inner) : undefined;
}

/** The last segment of a file's key. */
export function segmentOfFile(name: string, kind: FileKind): string {
  return kind === 'bytes' ? name : posix.parse(name.replace(COMPRESSED_SUFFIX, '')).name;
}

export async function readWholeFile(path: string, kind: FileKind, key: Key, intake: Intake): Promise<void> {
  if (path !== STDIN) intake.output.refuseAsInput(path);
  // So --remove can leave out a file that is too large, or doesn't parse.
  if (intake.leavesOut(encodeKey(key))) return;
  if (kind === 'bytes') return readSiteFile(path, key, intake);
  const start = startOf(path);
  const place = wholeOf(start.origin);
  if (kind === 'json')
    return intake.add(key, wholeValue(await collect(intake.readJsonText(path), place), start), place);
  const text = (await collect(intake.readPlainText(path), place, MAX_VALUE_BYTES)).toString();
  if (kind === 'text') return intake.add(key, jsonOf(text), place);
  intake.add(key, wholeValue(Buffer.from(await contentToJson(kind, text, start)), start), place);
}
