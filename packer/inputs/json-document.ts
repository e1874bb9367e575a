// One JSON document: an array of records, or an object whose members become keys.
import { CHAR, END } from '../../shared/json/scanner.ts';
import type { Key } from '../../shared/key.ts';
import { inputError, wholeOf } from '../place.ts';
import { type Chunks, originOf } from './bytes.ts';
import type { Intake } from './intake.ts';
import { JsonStream } from './json-stream.ts';
import { jsonOf, kindOf, takeValue } from './json-value.ts';
import { addRecord } from './records/record.ts';
import { startOf } from './text.ts';

export async function readJsonDocument(path: string, text: Chunks, intake: Intake): Promise<void> {
  const stream = new JsonStream(text, startOf(path));
  const readRecord = async (): Promise<void> => {
    const { place } = await stream.peek();
    addRecord(intake, await stream.step(takeValue), place);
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
    } else if (intake.options.fields.key) {
      // Exports often call a series of records ".json".
      while ((await stream.peek()).byte !== END) await readRecord();
    } else await splitObject(stream, [], intake);
    await stream.step((scanner) => scanner.expectEnd(), 'if this is JSON Lines, pass --format jsonl');
  } finally {
    await stream.close();
  }
}

/** Gives whether the object had members. An empty one is kept as a value, since a folder can't be empty. */
async function splitObject(stream: JsonStream, folder: Key, intake: Intake): Promise<boolean> {
  let hasMembers = false;
  await stream.eachMember(async (name) => {
    hasMembers = true;
    const key = [...folder, name];
    const { byte, place } = await stream.peek();
    if (byte !== CHAR.openBrace || key.length === intake.options.depth)
      intake.add(key, await stream.step(takeValue), place);
    else if (!(await splitObject(stream, key, intake))) intake.add(key, jsonOf({}), place);
  });
  return hasMembers;
}
