// --files: a file's own bytes, with its media type, as one JSON value.

import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { type Key, printable } from '../../../shared/key.ts';
import { tooLarge } from '../../../shared/limits.ts';
import { once } from '../../../shared/once.ts';
import { onFile } from '../../files/errors.ts';
import { MAX_VALUE_BYTES } from '../../rows/limits.ts';
import { inputError, wholeOf } from '../../rows/place.ts';
import type { Importer } from '../importer.ts';
import { type Json, jsonOf } from '../json/value.ts';
import { isLfsPointer, LFS_PROBLEM } from '../text/bytes.ts';

/** Base64 takes four bytes for three, and the type takes a few. */
const MAX_FILE_BYTES = (MAX_VALUE_BYTES * 3) / 4 - 1024;
const LEAVE_OUT = 'host it elsewhere, and take it out of the folder, or pack with --remove';
const TEXT_TYPE = /^text\/|[/+](json|xml|javascript|yaml|toml)$/;
/** Valid UTF-8 with these is some other encoding, such as UTF-16 or ISO-2022-JP, or no text at all. */
const CONTROL_BYTES = [0x00, 0x1b];

const mediaTypes = once(() => import('mime'));

export async function readSiteFile(path: string, key: Key, importer: Importer): Promise<Json> {
  const { default: mime } = await mediaTypes();
  const { size } = onFile('read', path, () => statSync(path));
  if (size > MAX_FILE_BYTES) throw tooLarge(`${printable(path)}: the file`, size, MAX_FILE_BYTES, LEAVE_OUT);
  const bytes = onFile('read', path, () => readFileSync(path));
  if (isLfsPointer(bytes)) throw inputError(wholeOf(path), LFS_PROBLEM);
  const name = key[key.length - 1];
  // The library would take a bare name, such as "json", for an extension.
  const named = name.includes('.') ? mime.getType(name) : null;
  const isText = isUtf8(bytes) && !CONTROL_BYTES.some((byte) => bytes.includes(byte));
  const type = named ?? (isText ? 'text/plain' : 'application/octet-stream');
  // Text in another encoding gets no charset, so that its own mark or <meta> tag decides.
  await importer.job.advance(size);
  return jsonOf(
    isText && TEXT_TYPE.test(type)
      ? { type: `${type}; charset=utf-8`, text: bytes.toString() }
      : { type, base64: bytes.toString('base64') },
  );
}
