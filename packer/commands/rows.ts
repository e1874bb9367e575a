// `pds rows`: the rows that `pack` would make of some inputs, for another engine to put in order.
import { fromUtf8 } from '../../shared/bytes.ts';
import { decodeKey } from '../../shared/key.ts';
import { Output } from '../files/output.ts';
import { Importer } from '../inputs/importer.ts';
import { inputOptionsFrom, type ReadInputOptions } from '../inputs/options.ts';
import { Job } from '../job.ts';
import { type Batch, rowsIn } from '../rows/batch.ts';
import { Threads } from '../threads/threads.ts';
import { readAll } from './pack.ts';

/** Each line is a key's bytes in hex, which sort as keys do, a tab, and the row. Gives the warnings. */
export async function writeRows(
  inputs: string[],
  options: ReadInputOptions,
  write: (lines: string) => void,
): Promise<string[]> {
  const addBatch = (batch: Batch): void => {
    const lines = Array.from(
      rowsIn(batch),
      ({ key, json }) =>
        `${Buffer.from(key, 'latin1').toString('hex')}\t{"key":${JSON.stringify(decodeKey(key))},"value":${fromUtf8(json)}}\n`,
    );
    write(lines.join(''));
  };
  const context = { sink: { addBatch }, output: Output.unused(), job: new Job(), threads: new Threads(1) };
  const importer = new Importer(inputOptionsFrom(options), context);
  await readAll(inputs, importer);
  return importer.warnings();
}
