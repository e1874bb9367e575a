// JSON Lines: one record a line.
import { END, JsonScanner, JsonSyntaxError } from '../../../shared/json/scanner.ts';
import { bufferOf } from '../../rows/batch.ts';
import { placeAfter } from '../../rows/place.ts';
import { type Chunk, type ChunkWork, type Parsed, type Setting, starterOf } from '../chunks.ts';
import { RecordReader } from '../records/record.ts';
import type { RowMaker } from '../row-maker.ts';
import { syntaxError } from './value.ts';

const FORMAT_HINT =
  'JSON Lines has one whole record a line, so for other input pass --format json, csv or tsv';
/** RFC 8142 starts each record with this. */
const RECORD_SEPARATOR = 0x1e;

/** The state is whether any record has been read. */
function parseLines(
  { bytes: given, line, state }: Chunk<boolean>,
  rows: RowMaker,
  { origin }: Setting<undefined>,
): Parsed<boolean> {
  // A Buffer finds a byte sooner, but costs more to cut up.
  const [text, bytes] = [bufferOf(given), new Uint8Array(given.buffer, given.byteOffset, given.length)];
  const [scanner, records, place] = [
    new JsonScanner(bytes),
    new RecordReader(rows),
    { origin, line, column: 0 },
  ];
  let hasRecords = state;
  for (let start = 0; start < bytes.length; start = scanner.end + 1, place.line++) {
    const end = text.indexOf(0x0a, start);
    scanner.end = end < 0 ? bytes.length : end;
    // Files joined with `cat` keep their byte-order marks.
    if (bytes[start] === 0xef && bytes[start + 1] === 0xbb && bytes[start + 2] === 0xbf) start += 3;
    scanner.at = bytes[start] === RECORD_SEPARATOR ? start + 1 : start;
    if (scanner.peek() === END) continue;
    try {
      records.members.scan(scanner);
      scanner.expectEnd();
      records.checkColumns();
      records.add(place);
      hasRecords = true;
    } catch (error) {
      if (!(error instanceof JsonSyntaxError)) rows.skip(error);
      else {
        const at = placeAfter({ ...place, column: 1 }, bytes.subarray(start, error.at));
        rows.skip(syntaxError(error, at, hasRecords ? '' : FORMAT_HINT));
      }
    }
  }
  return { state: hasRecords };
}

export const start = starterOf(parseLines);
export const JSON_LINES: ChunkWork<undefined, boolean> = { module: import.meta.url, start };
