import { isSpace } from '../../../shared/json/scanner.ts';
import type { Importer } from '../importer.ts';
import { addRecord } from '../records/record.ts';
import { type Chunks, originOf } from '../text/bytes.ts';
import { eachLine } from '../text/lines.ts';
import { plainRow } from './plain-row.ts';
import { wholeValue } from './value.ts';

export async function readJsonLines(path: string, text: Chunks, importer: Importer): Promise<void> {
  let hint = 'JSON Lines has one whole record a line, so for other input pass --format json, csv or tsv';
  await eachLine(text, originOf(path), (line, place) => {
    const row = importer.options.fields.key ? undefined : plainRow(line);
    if (row) {
      importer.addEncoded(row.key, row.json, place);
      hint = '';
      return;
    }
    // Files joined with `cat` keep their byte-order marks.
    const record = line[0] === 0xef && line[1] === 0xbb && line[2] === 0xbf ? line.subarray(3) : line;
    if (record.every(isSpace)) return;
    addRecord(importer, wholeValue(record, place, hint), place);
    hint = '';
  });
}
