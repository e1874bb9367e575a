// One JSON document: an array of records, or an object whose members become keys.
import { CHAR, END, type JsonScanner } from '../../shared/json/scanner.ts';
import type { Key } from '../../shared/key.ts';
import { inputError, wholeOf } from '../place.ts';
import { type Chunks, originOf } from './bytes.ts';
import type { Intake } from './intake.ts';
import { JsonStream } from './json-stream.ts';
import { takeValue } from './json-value.ts';
import { addRecord, kindOf } from './records.ts';
import { startOf } from './text.ts';

const EMPTY_OBJECT = { bytes: Buffer.from('{}'), nonFinite: false };

export async function readJsonDocument(path: string, text: Chunks, intake: Intake): Promise<void> {
  const stream = new JsonStream(text, startOf(path));
  try {
    const { byte, place } = await stream.peek();
    if (byte === END) throw inputError(wholeOf(originOf(path)), 'the file is empty');
    if (byte === CHAR.openBracket) {
      for (let first = true; await stream.step((scanner) => hasNext(scanner, byte, first)); first = false) {
        await readRecord(stream, intake);
      }
    } else if (byte !== CHAR.openBrace) {
      const { bytes } = await stream.step(takeValue);
      throw inputError(
        place,
        `the document is ${kindOf(bytes)}, which has no keys; to store it whole, pass --depth 0`,
      );
    } else if (intake.options.keyFields) {
      // Exports often call a series of records ".json".
      while ((await stream.peek()).byte !== END) await readRecord(stream, intake);
    } else await splitObject(stream, [], intake);
    await stream.step((scanner) => scanner.expectEnd(), 'if this is JSON Lines, pass --format jsonl');
  } finally {
    await stream.close();
  }
}

async function readRecord(stream: JsonStream, intake: Intake): Promise<void> {
  const { place } = await stream.peek();
  addRecord(intake, await stream.step(takeValue), place);
}

/** Gives whether the object had members. An empty one is kept as a value, since a folder can't be empty. */
async function splitObject(stream: JsonStream, folder: Key, intake: Intake): Promise<boolean> {
  let first = true;
  for (; await stream.step((scanner) => hasNext(scanner, CHAR.openBrace, first)); first = false) {
    const key = [...folder, await stream.step(readName)];
    const { byte, place } = await stream.peek();
    if (byte !== CHAR.openBrace || key.length === intake.options.depth)
      intake.add(key, await stream.step(takeValue), place);
    else if (!(await splitObject(stream, key, intake))) intake.add(key, EMPTY_OBJECT, place);
  }
  return !first;
}

function hasNext(scanner: JsonScanner, opener: number, first: boolean): boolean {
  if (first) scanner.expect(opener);
  return scanner.hasNext(opener === CHAR.openBrace ? CHAR.closeBrace : CHAR.closeBracket, first);
}

function readName(scanner: JsonScanner): string {
  const name = scanner.readString();
  scanner.expect(CHAR.colon);
  return name;
}
