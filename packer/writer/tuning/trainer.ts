// zstd-napi has no dictionary trainer, so this runs the `zstd` program.
import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { concat } from '../../../shared/bytes.ts';
import { hasCode } from '../../../shared/errors.ts';
import { onFile } from '../../files/errors.ts';
import { withTemporaryFolder } from '../../files/temporary.ts';
import { firstBytes, totalLength } from './sampler.ts';

/** The trainer's settings: it fills the dictionary with segments of `k` bytes, scored by their `d`-byte strings. */
export interface Training {
  size: number;
  k: number;
  d: number;
}

export const NO_TRAINER_WARNING =
  'the zstd program is not installed, so the dictionary is made of sample values; for a smaller archive, install it (apt install zstd, brew install zstd)';

export class Trainer {
  /** Whether the `zstd` program turned out not to be installed. */
  missing = false;
  readonly #signal: AbortSignal | undefined;

  constructor(signal: AbortSignal | undefined) {
    this.#signal = signal;
  }

  /** A trained dictionary or, if zstd is missing or refuses the samples, some of the samples themselves. */
  async train(samples: Uint8Array[], training: Training): Promise<Uint8Array> {
    const trained = this.missing ? undefined : await this.#run(samples, training);
    return trained ?? Buffer.concat(firstBytes(samples, training.size)).subarray(0, training.size);
  }

  #run(samples: Uint8Array[], { size, k, d }: Training): Promise<Uint8Array | undefined> {
    return withTemporaryFolder(async (folder) => {
      // One file cut into pieces of the mean length trains nearly as well as a file a sample, and far sooner.
      const [input, output] = [join(folder, 'samples'), join(folder, 'dictionary')];
      onFile('write', input, () => writeFileSync(input, concat(samples)));
      const mean = Math.max(Math.round(totalLength(samples) / samples.length), 16);
      // Left to search for k itself, zstd takes four times as long and judges by those pieces, not by values.
      const training = [
        '--train',
        `--train-fastcover=k=${Math.min(k, size)},d=${d}`,
        `-B${mean}`,
        `--maxdict=${size}`,
      ];
      // The level shapes the dictionary's tables, and would otherwise come from ZSTD_CLEVEL.
      const flags = [...training, '-3', '-qq', input, '-o', output];
      return promisify(execFile)('zstd', flags, { signal: this.#signal }).then(
        () => readFileSync(output),
        (error) => {
          this.#signal?.throwIfAborted();
          this.missing ||= hasCode(error, 'ENOENT');
          return undefined;
        },
      );
    });
  }
}
