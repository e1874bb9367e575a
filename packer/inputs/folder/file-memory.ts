// What a pack made of each file, so that the next one in the same process reads only the files that have changed.
import type { Stats } from 'node:fs';
import { MiB } from '../../../shared/limits.ts';
import type { Json } from '../json/value.ts';

const MAX_BYTES = 512 * MiB;
/** Some file systems keep times this coarse, so a file that changed so lately could change again unseen. */
const TIME_STEP_MS = 2000;

type Files = Map<string, { stamp: string; json: Json }>;

export class FileMemory {
  #earlier: Files = new Map();
  #seen: Files = new Map();
  #bytes = 0;
  #startedAt = 0;

  /** Starts a pack. Files that the last one didn't meet are forgotten. */
  begin(): void {
    [this.#earlier, this.#seen, this.#bytes, this.#startedAt] = [this.#seen, new Map(), 0, Date.now()];
  }

  recall(path: string, stats: Stats): Json | undefined {
    const known = this.#earlier.get(path);
    return known?.stamp === stampOf(stats) ? known.json : undefined;
  }

  /** `stats` must be from before the file was read. */
  keep(path: string, stats: Stats, json: Json): void {
    if (stats.ctimeMs > this.#startedAt - TIME_STEP_MS || this.#bytes + json.bytes.length > MAX_BYTES) return;
    this.#bytes += json.bytes.length;
    this.#seen.set(path, { stamp: stampOf(stats), json });
  }
}

/** No program can set a file's change time back. */
function stampOf({ ino, size, mtimeMs, ctimeMs }: Stats): string {
  return `${ino} ${size} ${mtimeMs} ${ctimeMs}`;
}
