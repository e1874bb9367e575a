// One JSON document: an array of records, or an object whose members become keys.
import { CHAR, END } from '../../../shared/json/scanner.ts';
import type { Key } from '../../../shared/key.ts';
import { inputError, wholeOf } from '../../rows/place.ts';
import type { Importer } from '../importer.ts';
import { type Chunks, originOf } from '../text/bytes.ts';
import { startOf } from '../text/lines.ts';
import { JsonStream } from './stream.ts';
import { jsonOf, kindOf, takeValue } from './value.ts';

export async function readJsonDocument(path: string, text: Chunks, importer: Importer): Promise<void> {
  const stream = new JsonStream(text, startOf(path));
  const readRecord = async (): Promise<void> => {
    const { place } = await stream.peek();
    importer.records.addJson(await stream.step(takeValue), place);
  };
  try {
    const { byte, place } = await stream.peek();
    if (byte === END) throw inputError(wholeOf(originOf(path)), 'the file is empty');
    if (byte === CHAR.openBracket) await stream.eachItem(readRecord);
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

/** Gives whether the object had members. An empty one is kept as a value, since a folder can't be empty. */
async function splitObject(stream: JsonStream, folder: Key, importer: Importer): Promise<boolean> {
  let hasMembers = false;
  await stream.eachMember(async (name) => {
    hasMembers = true;
    const key = [...folder, name];
    const { byte, place } = await stream.peek();
    if (byte !== CHAR.openBrace || key.length === importer.options.depth) {
      const json = await stream.step(takeValue);
      importer.attempt(() => importer.add(key, json, place));
    } else if (!(await splitObject(stream, key, importer))) importer.add(key, jsonOf({}), place);
  });
  return hasMembers;
}
