// --format kv: the array that `wrangler kv bulk put` takes, or the object that `wrangler kv bulk get` prints.
import { isUtf8 } from 'node:buffer';
import { CHAR, JsonScanner, JsonSyntaxError } from '../../../shared/json/scanner.ts';
import { formatPlace, inputError, listNames, type Place, quote } from '../../rows/place.ts';
import type { Importer } from '../importer.ts';
import { JsonStream } from '../json/stream.ts';
import { fromJsonString } from '../json/stringify.ts';
import { eachMember, type Json, jsonOf, kindOf, takeValue } from '../json/value.ts';
import type { Chunks } from '../text/bytes.ts';
import { startOf } from '../text/lines.ts';

const SHAPE = 'a file of Workers KV is an array of {"key":"…","value":"…"}';
const NOT_KEPT = ['metadata', 'expiration', 'expiration_ttl'];

export async function readKv(path: string, text: Chunks, importer: Importer): Promise<void> {
  const stream = new JsonStream(text, startOf(path));
  const readPair = async (name?: string): Promise<void> => {
    const { place } = await stream.peek();
    const pair = await stream.step(takeValue);
    importer.attempt(() => addPair(pair, name, place, importer));
  };
  try {
    const { byte, place } = await stream.peek();
    if (byte === CHAR.openBracket) await stream.eachItem(readPair);
    else if (byte === CHAR.openBrace) await stream.eachMember(readPair);
    else throw inputError(place, SHAPE);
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
  const warn = (kind: string, problem: string): void =>
    importer.warn(`${kind} ${place.origin}`, () => `${formatPlace(place)}: ${quote(key)} ${problem}`);
  for (const member of NOT_KEPT) {
    if (isSet(members.get(member)))
      warn(member, `has ${member}, which an archive doesn't keep, for this key or any other`);
  }
  if (name !== undefined && !isSet(value)) {
    warn('null', 'had no value in KV, so it is left out, as is any other like it');
    return;
  }

  let content = stringIn(value);
  if (name !== undefined && content?.includes('\ufffd'))
    warn(
      'lossy',
      'holds U+FFFD, which `wrangler kv bulk get` writes for bytes that are not text, so it may be damaged, as may any other like it; export binary values as base64',
    );
  if (content !== undefined && isSet(members.get('base64'))) {
    if (!/^[\w+/\s-]*=?=?\s*$/.test(content))
      throw inputError(place, `the value of ${quote(key)} is not base64`);
    const bytes = Buffer.from(content, 'base64');
    if (!isUtf8(bytes)) {
      warn('binary', 'is not text, so it is stored as a file, as is any other like it; getFile reads it');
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
