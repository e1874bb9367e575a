// --records: the array of records inside a JSON document, found without holding the rest of the document.

import { CHAR, END, type JsonScanner, JsonSyntaxError } from '../../../shared/json/scanner.ts';
import { shellWord } from '../../../shared/shell.ts';
import { inputError, listNames, quote, wholeOf } from '../../rows/place.ts';
import type { Importer } from '../importer.ts';
import { readRecords } from '../json/document.ts';
import { JsonStream } from '../json/stream.ts';
import { kindOf, takeValue } from '../json/value.ts';
import { type Chunks, originOf } from '../text/bytes.ts';
import { startOf } from '../text/lines.ts';

/** Below this level, a value is held whole while it is stepped over. */
const MAX_LEVELS = 32;
const NAMES_TO_SHOW = 13;
const MEMBERS_TO_SEARCH = 200;

/** The input may be a series or an array of such documents, as the pages of an API are. Each must have the path. */
export async function readNestedRecords(
  file: string,
  text: Chunks,
  path: string,
  importer: Importer,
): Promise<void> {
  const stream = new JsonStream(text, startOf(file));
  /** The paths that the document has on the way, for the error. */
  const seen = new Set<string>();
  /** Another path with the same last name, among the first few members. */
  let similar: string | undefined;
  let looked = 0;

  async function readArray(): Promise<void> {
    const { byte, place } = await stream.peek();
    if (byte !== CHAR.openBracket) {
      const isObject = byte === CHAR.openBrace;
      const kind = isObject ? 'an object' : kindOf((await stream.step(takeValue)).bytes);
      const inside = isObject ? `; it has ${listNames(await pathsInside(stream, path))}` : '';
      throw inputError(place, `--records names ${quote(path)}, which is ${kind}, not an array${inside}`);
    }
    await readRecords(stream, importer);
  }

  /** Reads the value that the stream is at, whose path is `at`. Gives whether the records were in it. */
  async function search(at: string, level: number): Promise<boolean> {
    const { byte } = await stream.peek();
    let found = false;
    if (byte === CHAR.openBracket && level < MAX_LEVELS) {
      await stream.eachItem(async () => {
        found = (await search(at, level + 1)) || found;
      });
    } else if (byte === CHAR.openBrace) {
      await stream.eachMember(async (name) => {
        if (seen.size < NAMES_TO_SHOW && path.startsWith(at)) seen.add(at + name);
        if (name === path.split('.').at(-1) && at + name !== path) similar ??= at + name;
        if (at + name === path) {
          await readArray();
          found = true;
        } else if (path.startsWith(`${at}${name}.`)) found = (await search(`${at}${name}.`, level)) || found;
        else if (looked++ < MEMBERS_TO_SEARCH && (await stream.peek()).byte === CHAR.openBrace)
          await search(`${at}${name}.`, level);
        else await skip(stream, level);
      });
    } else await skip(stream, level);
    return found;
  }

  try {
    let { byte, place } = await stream.peek();
    if (byte === END) throw inputError(wholeOf(originOf(file)), 'the file is empty');
    for (; byte !== END; { byte, place } = await stream.peek()) {
      seen.clear();
      if (!(await search('', 0)))
        throw inputError(
          place,
          `the document has no ${quote(path)} for --records; it has ${listNames([...seen])}${similar ? `; did you mean --records ${shellWord(similar)}?` : ''}`,
        );
    }
  } finally {
    await stream.close();
  }
}

/** The first few members of the object that the stream is at, whose path is `path`. */
async function pathsInside(stream: JsonStream, path: string): Promise<string[]> {
  const paths: string[] = [];
  await stream.eachMember((name) => {
    if (paths.length < NAMES_TO_SHOW) paths.push(`${path}.${name}`);
    return skip(stream, 0);
  });
  return paths;
}

/** Steps over a value. One that goes on past the text in memory is stepped over part by part. */
async function skip(stream: JsonStream, level: number): Promise<void> {
  const { byte } = await stream.peek();
  const hasParts = (byte === CHAR.openBrace || byte === CHAR.openBracket) && level < MAX_LEVELS;
  if (await stream.step((scanner) => trySkip(scanner, hasParts))) return;
  const skipPart = (): Promise<void> => skip(stream, level + 1);
  await (byte === CHAR.openBrace ? stream.eachMember(skipPart) : stream.eachItem(skipPart));
}

function trySkip(scanner: JsonScanner, mayGiveUp: boolean): boolean {
  const start = scanner.at;
  try {
    scanner.skipValue();
    return true;
  } catch (error) {
    if (!mayGiveUp || !(error instanceof JsonSyntaxError)) throw error;
    scanner.at = start;
    return false;
  }
}
