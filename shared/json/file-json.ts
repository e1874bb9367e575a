// Writes a file as the value that file.ts reads, with the escapes of JSON.stringify. It makes no large string.
import { toUtf8 } from '../bytes.ts';
import type { StoredFile } from './file.ts';

const BASE64 = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';
const PADDING = 0x3d;

/** Undefined unless the value has exactly `length` bytes. */
export function jsonOfFile(
  { type, bytes }: StoredFile,
  isText: boolean,
  length: number,
): Uint8Array | undefined {
  const start = toUtf8(`{"type":${JSON.stringify(type)},"${isText ? 'text' : 'base64'}":"`);
  if (start.length > length) return undefined;
  const json = new Uint8Array(length);
  json.set(start);
  // A write past the end of a typed array does nothing.
  const end = (isText ? writeText : writeBase64)(bytes, json, start.length);
  if (end + 2 !== length) return undefined;
  json.set(toUtf8('"}'), end);
  return json;
}

/** Gives where it ended. */
function writeText(bytes: Uint8Array, json: Uint8Array, start: number): number {
  const escapes = Array.from({ length: 0x5d }, (_, byte) =>
    JSON.stringify(String.fromCharCode(byte)).slice(1, -1),
  );
  let at = start;
  for (let i = 0; i < bytes.length; i++) {
    const byte = bytes[i];
    if (byte >= 0x20 && byte !== 0x22 && byte !== 0x5c) json[at++] = byte;
    else for (let n = 0, text = escapes[byte]; n < text.length; n++) json[at++] = text.charCodeAt(n);
  }
  return at;
}

function writeBase64(bytes: Uint8Array, json: Uint8Array, start: number): number {
  const digits = toUtf8(BASE64);
  let at = start;
  for (let i = 0; i < bytes.length; i += 3) {
    const left = bytes.length - i;
    const bits = (bytes[i] << 16) | (left > 1 ? bytes[i + 1] << 8 : 0) | (left > 2 ? bytes[i + 2] : 0);
    json[at++] = digits[bits >> 18];
    json[at++] = digits[(bits >> 12) & 63];
    json[at++] = left > 1 ? digits[(bits >> 6) & 63] : PADDING;
    json[at++] = left > 2 ? digits[bits & 63] : PADDING;
  }
  return at;
}
