// One JSON document: an array of records, or an object whose members become keys.
import { CHAR, END } from '../../../shared/json/scanner.ts';
import type { Key } from '../../../shared/key.ts';
import { inputError, type Place, wholeOf } from '../../rows/place.ts';
import type { Importer } from '../importer.ts';
import { type Chunks, originOf } from '../text/bytes.ts';
import { startOf } from '../text/lines.ts';
import { JsonStream } from './stream.ts';
import { type Json, jsonOf, kindOf, takeValue } from './value.ts';

export async function readJsonDocument(path: string, text: Chunks, importer: Importer): Promise<void> {
  const stream = new JsonStream(text, startOf(path));
  const readRecord = async (): Promise<void> => {
    const { place } = await stream.peek();
    importer.records.addJson(await stream.step(takeValue), place);
  };
  try {
    const { byte, place } = await stream.peek();
    if (byte === END) throw inputError(wholeOf(originOf(path)), 'the file is empty');
    if (byte === CHAR.openBracket) await readRecords(stream, importer);
    else if (byte !== CHAR.openBrace) {
      const { bytes } = await stream.step(takeValue);
      throw inputError(
        place,
        `the document is ${kindOf(bytes)}, which has no keys; to store it whole, pass --depth 0`,
      );
    } else if (importer.options.fields.key) {
      // Exports often call a series of records ".json".
      while ((await stream.peek()).byte !== END) await readRecord();
    } else await splitObject(stream, [], importer);
    await stream.step((scanner) => scanner.expectEnd(), 'if this is JSON Lines, pass --format jsonl');
  } finally {
    await stream.close();
  }
}

/** Reads the array that the stream is at. */
export function readRecords(stream: JsonStream, importer: Importer): Promise<void> {
  return stream.eachValue(CHAR.closeBracket, (json, place) => importer.records.addJson(json, place));
}

/** Gives whether the object had members. An empty one is kept as a value, since a folder can't be empty. */
async function splitObject(stream: JsonStream, folder: Key, importer: Importer): Promise<boolean> {
  let hasMembers = false;
  const add = (json: Json, place: Place, name: string): void => {
    hasMembers = true;
    importer.attempt(() => importer.add([...folder, name], json, place));
  };
  const enter = async (name: string): Promise<void> => {
    const { byte, place } = await stream.peek();
    if (byte !== CHAR.openBrace) add(await stream.step(takeValue), place, name);
    else if (await splitObject(stream, [...folder, name], importer)) hasMembers = true;
    else add(jsonOf({}), place, name);
  };
  await (folder.length + 1 === importer.options.depth
    ? stream.eachValue(CHAR.closeBrace, add)
    : stream.eachMember(enter));
  return hasMembers;
}
