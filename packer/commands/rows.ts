// `pds rows`: the rows that `pack` would make of some inputs, for another engine to put in order.

import { once } from 'node:events';
import type { Writable } from 'node:stream';
import { fromUtf8 } from '../../shared/bytes.ts';
import { InputError } from '../../shared/errors.ts';
import { decodeKey } from '../../shared/key.ts';
import { Output } from '../files/output.ts';
import { inputOptionsFrom } from '../inputs/options.ts';
import { readAll } from '../inputs/read-all.ts';
import { Job } from '../job.ts';
import { type Batch, rowsIn } from '../rows/batch.ts';
import { Threads } from '../threads/threads.ts';
import type { PackOptions } from './pack/options.ts';

/** Holds the reading back while the output is full. */
class PacedJob extends Job {
  readonly #out: Writable;

  constructor(out: Writable) {
    super();
    this.#out = out;
  }

  override advance(amount: number): Promise<void> | undefined {
    return this.#out.writableNeedDrain ? once(this.#out, 'drain').then(() => {}) : super.advance(amount);
  }
}

/** Each line is a key's bytes in hex, which sort as keys do, a tab, and the row. Gives the warnings. */
export async function writeRows(inputs: string[], options: PackOptions, out: Writable): Promise<string[]> {
  if (options.onDuplicate !== undefined || options.meta !== undefined)
    throw new InputError(
      'rows prints every row and no metadata; give --on-duplicate and --meta to `pds pack`',
    );
  if (options.index !== undefined)
    throw new InputError("a linked archive can't have an index, so rows takes no --index");
  if (options.markdown || options.images || options.locales)
    throw new InputError(
      "a linked archive can't hold pages' files or locales, so rows takes no --markdown, --images or --locales",
    );
  const addBatch = (batch: Batch): void => {
    const lines = Array.from(
      rowsIn(batch),
      ({ key, json }) =>
        `${Buffer.from(key, 'latin1').toString('hex')}\t{"key":${JSON.stringify(decodeKey(key))},"value":${fromUtf8(json)}}\n`,
    );
    out.write(lines.join(''));
  };
  const context = {
    sink: { addBatch },
    output: Output.unused(),
    job: new PacedJob(out),
    threads: new Threads(1),
  };
  const { importer } = await readAll(inputs, inputOptionsFrom(options), {}, context, {
    files: { url: '/', project: undefined },
  });
  return importer.warnings();
}
