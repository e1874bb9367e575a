// CSV and TSV: works out how the table was saved, and then has its chunks parsed.

import { type InputCode, InputError } from '../../../shared/errors.ts';
import { KiB } from '../../../shared/limits.ts';
import { wholeOf } from '../../rows/place.ts';
import { readInChunks } from '../chunks.ts';
import type { Importer } from '../importer.ts';
import { originOf, peek } from '../text/bytes.ts';
import { dialectOf } from './dialect.ts';
import { readHeader } from './header.ts';
import { TABLE } from './parse-table.ts';
import { quotedRows } from './quotes.ts';
import { headerDoubt } from './unasked-header.ts';

export async function readTable(path: string, importer: Importer, usualDelimiter: string): Promise<void> {
  const origin = originOf(path);
  const { head, chunks } = await peek(importer.readPlainText(path), 64 * KiB);
  let doubt: ReturnType<typeof headerDoubt>;
  try {
    const format = dialectOf(head.toString(), origin, usualDelimiter, importer);
    const { columns } = importer.options;
    const header = columns && readHeader(columns, wholeOf('--columns'), importer);
    doubt = headerDoubt(head.toString(), origin, format, importer.options);
    if (doubt) importer.warn(`header ${origin}`, `${doubt.place}: ${doubt.advice}`);
    await readInChunks(
      chunks,
      TABLE,
      { origin, format, state: { header, numbers: undefined }, longRecords: quotedRows(importer.options) },
      importer,
    );
  } catch (error) {
    // No warning is shown after an error, and a header is seldom a good record.
    if (!(error instanceof InputError && doubt && error.message.startsWith(`${doubt.place}:`))) throw error;
    throw new InputError(`${error.message}; ${doubt.advice}`, error.code as InputCode);
  } finally {
    await chunks.return(undefined);
  }
}
