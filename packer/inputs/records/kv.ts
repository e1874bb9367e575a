// --format kv: the array that `wrangler kv bulk put` takes, or the object that `wrangler kv bulk get` prints.
import { isUtf8 } from 'node:buffer';
import { CHAR, JsonScanner, JsonSyntaxError } from '../../../shared/json/scanner.ts';
import { inputError, listNames, type Place, quote } from '../../rows/place.ts';
import { fromJsonString } from '../../rows/stringify.ts';
import type { Importer } from '../importer.ts';
import { JsonStream } from '../json/stream.ts';
import { eachMember, type Json, jsonOf, kindOf, takeValue } from '../json/value.ts';
import type { Chunks } from '../text/bytes.ts';
import { startOf } from '../text/lines.ts';

const SHAPE = 'a file of Workers KV is an array of {"key":"…","value":"…"}';
const EXPIRY = { allowance: 'expiry', problem: 'expires, but an archive would serve it for ever' } as const;
const NOT_KEPT = Object.entries({
  metadata: { allowance: 'kv-metadata', problem: 'has metadata, which an archive would lose' },
  expiration: EXPIRY,
  expiration_ttl: EXPIRY,
} as const);

export async function readKv(path: string, text: Chunks, importer: Importer): Promise<void> {
  const stream = new JsonStream(text, startOf(path));

  try {
    const { byte, place } = await stream.peek();
    if (byte !== CHAR.openBracket && byte !== CHAR.openBrace) throw inputError(place, SHAPE);
    await stream.eachValue(byte === CHAR.openBrace ? CHAR.closeBrace : CHAR.closeBracket, (pair, own, name) =>
      importer.attempt(() => addPair(pair, byte === CHAR.openBrace ? name : undefined, own, importer)),
    );
    await stream.step((scanner) => scanner.expectEnd(), SHAPE);
  } finally {
    await stream.close();
  }
}

/** `name` is the key where the file is an object. There, a pair may be just its value. */
function addPair(pair: Json, name: string | undefined, place: Place, importer: Importer): void {
  const members = new Map<string, Json>();
  if (pair.bytes[0] === CHAR.openBrace) eachMember(pair.bytes, (member, json) => members.set(member, json));
  else if (name !== undefined) members.set('value', pair);
  const key = name ?? stringIn(members.get('key'));
  const value = members.get('value');
  if (key === undefined || !value) {
    const found =
      pair.bytes[0] === CHAR.openBrace ? `has ${listNames([...members.keys()])}` : `is ${kindOf(pair.bytes)}`;
    const hint = members.has('name') ? '; `wrangler kv bulk get` gives the values for a list of keys' : '';
    throw inputError(place, `${SHAPE}, but this ${found}${hint}`);
  }
  for (const [member, { allowance, problem }] of NOT_KEPT) {
    if (isSet(members.get(member)) && !importer.options.allow.includes(allowance))
      throw inputError(
        place,
        `${quote(key)} ${problem}; to accept that for all keys, pass --allow ${allowance}`,
      );
  }
  // KV had no such key.
  if (name !== undefined && kindOf(value.bytes) === 'null') return;

  let content = stringIn(value);
  if (name !== undefined && content?.includes('\ufffd'))
    throw inputError(
      place,
      `${quote(key)} holds U+FFFD, which \`wrangler kv bulk get\` writes for bytes that are not text; export such values as base64, in an array of pairs`,
    );
  if (content !== undefined && isSet(members.get('base64'))) {
    if (!/^[\w+/\s-]*=?=?\s*$/.test(content))
      throw inputError(place, `the value of ${quote(key)} is not base64`);
    const bytes = Buffer.from(content, 'base64');
    if (!isUtf8(bytes)) {
      importer.add(
        [key],
        jsonOf({ type: 'application/octet-stream', base64: bytes.toString('base64') }),
        place,
      );
      return;
    }
    content = bytes.toString();
  }
  importer.add([key], content === undefined ? value : (asJson(content) ?? jsonOf(content)), place);
}

function stringIn(json: Json | undefined): string | undefined {
  return json?.bytes[0] === CHAR.quote ? new JsonScanner(json.bytes).readString() : undefined;
}

function isSet(json: Json | undefined): boolean {
  return json !== undefined && !['null', 'false'].includes(kindOf(json.bytes));
}

/** Undefined unless the text is what KV's own `get(key, 'json')` would parse. */
function asJson(text: string): Json | undefined {
  // An exception costs more than the rest of the work on a pair.
  if (!/^\s*([[{"\d-]|(true|false|null)\s*$)/.test(text)) return undefined;
  const scanner = new JsonScanner(fromJsonString(text));
  try {
    const json = takeValue(scanner);
    scanner.expectEnd();
    return json.nonFinite ? undefined : json;
  } catch (error) {
    if (error instanceof JsonSyntaxError) return undefined;
    throw error;
  }
}
