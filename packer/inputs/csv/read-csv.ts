// CSV and TSV: works out how the table was saved, and then has its chunks parsed.

import { KiB } from '../../../shared/limits.ts';
import { wholeOf } from '../../rows/place.ts';
import { readInChunks } from '../chunks.ts';
import type { Importer } from '../importer.ts';
import { originOf, peek } from '../text/bytes.ts';
import { dialectOf } from './dialect.ts';
import { readHeader } from './header.ts';
import { TABLE } from './parse-csv.ts';
import { quotedRows } from './quotes.ts';
import { refuseUnaskedHeader } from './unasked-header.ts';

export async function readCsv(path: string, importer: Importer, usualDelimiter: string): Promise<void> {
  const origin = originOf(path);
  const { head, chunks } = await peek(importer.readPlainText(path), 64 * KiB);

  try {
    const format = dialectOf(head.toString(), origin, usualDelimiter, importer);
    const { columns } = importer.options;
    const header = columns && readHeader(columns, wholeOf('--columns'), importer);
    refuseUnaskedHeader(head.toString(), origin, format, importer.options);
    await readInChunks(
      chunks,
      TABLE,
      { origin, format, state: { header, numbers: undefined }, longRecords: quotedRows(importer.options) },
      importer,
    );
  } finally {
    await chunks.return(undefined);
  }
}
