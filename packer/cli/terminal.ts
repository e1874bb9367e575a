// Results go to stdout; progress and messages go to stderr.
import { once } from 'node:events';
import { formatBytes, withCommas } from '../../shared/amounts.ts';
import { printable } from '../../shared/key.ts';
import { KiB } from '../../shared/limits.ts';
import type { JobOptions, Progress } from '../job.ts';

const FLUSH_BYTES = 64 * KiB;

/** Work that ends sooner than this shows no bar. */
const QUIET_MS = 300;

/** Gathers output into large writes. A caller awaits each `write`, which waits when the reader is slow. */
export class Results {
  #bytes = Buffer.allocUnsafe(2 * FLUSH_BYTES);
  #size = 0;

  write(...parts: (string | Uint8Array)[]): Promise<void> | undefined {
    for (const part of parts) {
      // On a terminal, C1 controls and direction overrides inside a JSON string could act.
      const shown =
        typeof part !== 'string' && process.stdout.isTTY ? printable(Buffer.from(part).toString()) : part;
      const most = this.#size + (typeof shown === 'string' ? 3 : 1) * shown.length;
      if (most > this.#bytes.length)
        this.#bytes = Buffer.concat([this.#bytes.subarray(0, this.#size)], most + FLUSH_BYTES);
      if (typeof shown === 'string') this.#size += this.#bytes.write(shown, this.#size);
      else {
        this.#bytes.set(shown, this.#size);
        this.#size = most;
      }
    }
    return this.#size >= FLUSH_BYTES ? this.flush() : undefined;
  }

  async flush(): Promise<void> {
    const bytes = this.#bytes.subarray(0, this.#size);
    [this.#bytes, this.#size] = [Buffer.allocUnsafe(2 * FLUSH_BYTES), 0];
    if (!process.stdout.write(bytes)) await once(process.stdout, 'drain');
    // Lets a closed pipe be noticed.
    else await new Promise(setImmediate);
  }
}

/** Prints what was gathered even if `work` fails, so that a partial dump is as long as it can be. */
export async function withResults(work: (results: Results) => Promise<void>): Promise<void> {
  const results = new Results();
  try {
    await work(results);
  } finally {
    await results.flush();
  }
}

export function print(...lines: string[]): void {
  for (const line of lines) process.stdout.write(`${line}\n`);
}

export function printJson(report: unknown): void {
  print(printable(JSON.stringify(report)));
}

export function say(message: string): void {
  process.stderr.write(`pds: ${message.split('\n').map(printable).join('\n')}\n`);
}

export function warn(warnings: readonly string[]): void {
  for (const warning of warnings) say(`warning: ${warning}`);
}

/** Draws a progress bar while `work` runs, if stderr is a terminal that the results aren't streaming to. */
export async function withProgress<T>(
  work: (options: JobOptions) => Promise<T>,
  streams = false,
): Promise<T> {
  if (!process.stderr.isTTY || (streams && process.stdout.isTTY)) return work({});
  const { SingleBar, Format } = (await import('cli-progress')).default;
  const bar = new SingleBar({
    clearOnComplete: true,
    // Lines are cut to fit, which leaves the terminal's own settings alone if Ctrl-C comes.
    linewrap: true,
    barsize: 30,
    barCompleteChar: '█',
    barIncompleteChar: '░',
    format: (options, { progress }, { phase, done, total }: Progress) => {
      const amount = (count: number): string =>
        /^(reading|uploading)$/.test(phase) ? formatBytes(count) : withCommas(count);
      if (total)
        return `${phase.padEnd(9)} ${Format.BarFormat(progress, options)} ${amount(done)} of ${amount(total)}`;
      return `${phase.padEnd(9)} ${done ? amount(done) : ''}`;
    },
  });
  const startsAt = performance.now() + QUIET_MS;
  try {
    return await work({
      onProgress(progress) {
        if (performance.now() < startsAt) return;
        if (!bar.isActive) bar.start(1, 0, progress);
        bar.update(progress.total ? progress.done / progress.total : 0, progress);
      },
    });
  } finally {
    bar.stop();
  }
}
