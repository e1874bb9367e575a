// The option `dictionary` of a pack.

import { readFileSync } from 'node:fs';
import { InputError } from '../../../shared/errors.ts';
import { printable } from '../../../shared/key.ts';
import { tooLarge, WORKER_LIMITS } from '../../../shared/limits.ts';
import { onFile } from '../../files/errors.ts';
import type { Output } from '../../files/output.ts';
import { withTable } from '../../reader/open.ts';
import type { BucketOptions } from '../../stores/target.ts';
import { nodeCodec } from '../../zstd/decoder.ts';
import { loadZstd } from '../../zstd/load.ts';

export async function dictionaryFrom(
  options: BucketOptions & { dictionary?: Uint8Array | string },
  output: Output,
): Promise<Uint8Array | undefined> {
  const given = options.dictionary;
  if (given === undefined) return undefined;
  const name = typeof given === 'string' ? printable(given) : 'the dictionary';
  let bytes: Uint8Array | undefined;
  if (typeof given !== 'string') bytes = given;
  else if (/\.pds($|\?)/i.test(given))
    bytes = await withTable(given, options, async (table) => table.dictionary());
  else {
    output.refuseAsInput(given);
    bytes = onFile('read', given, () => readFileSync(given));
  }

  if (!(bytes instanceof Uint8Array) || bytes.length < 8)
    throw new InputError(`${name} holds no zstd dictionary`);
  if (bytes.length > WORKER_LIMITS.valueBytes)
    throw tooLarge(name, bytes.length, WORKER_LIMITS.valueBytes, 'train a smaller one');
  // zstd takes any bytes as a dictionary, unless they start like a trained one and then aren't.
  try {
    const frame = (await loadZstd())
      .compressor({ level: 1, dictionary: bytes, checksum: false })
      .compress(Buffer.from('{}'));
    if (nodeCodec.decompress(frame, 2, bytes)) return bytes;
  } catch {
    // Reported below.
  }
  throw new InputError(`${name} is a damaged zstd dictionary`);
}
