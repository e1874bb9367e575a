// What a pack made of each file, so that the next one with the same options parses only the files that have changed.

import { hash } from 'node:crypto';
import { readFileSync, type Stats, statSync } from 'node:fs';
import type { EncodedKey } from '../../../shared/key.ts';
import { MiB } from '../../../shared/limits.ts';
import { onFile } from '../../files/errors.ts';
import { liesIn } from '../../pages/linked-files.ts';
import type { PageWork } from '../../pages/page-maker.ts';
import type { Json } from '../json/value.ts';

const MAX_BYTES = 512 * MiB;
/** Some file systems keep times this coarse, so a file that changed so lately could change again unseen. */
export const TIME_STEP_MS = 2000;

/** A file is known by the digest of its bytes. Its `stamp` saves reading those, and is absent while it can't be trusted. */
export type KnownFiles = Map<string, { stamp?: string; digest: string; json: Json }>;

/** What came of one value in one locale. */
export interface Outcome {
  rows: [key: EncodedKey, json: Uint8Array][];
  work: PageWork;
}

export class FileMemory {
  /** The files that the last pack met. */
  seen: KnownFiles;
  /** Whether any of those had to be read. */
  hasLearnt = false;
  /** Only under a dev server: what the user's functions made of each file's value, by its key. */
  refined: Map<EncodedKey, { json: Uint8Array; outcomes: Outcome[] }> | undefined;
  /** The files that the last pack's pages linked to, or tried to. */
  linked: string[] = [];
  #earlier: KnownFiles = new Map();
  #bytes = 0;
  #startedAt = 0;

  constructor(known: KnownFiles = new Map()) {
    this.seen = known;
  }

  /** Those of the linked files that aren't among these inputs. */
  linkedOutside(inputs: string[]): string[] {
    return this.linked.filter((path) => !inputs.some((input) => liesIn(input, path)));
  }

  /** Starts a pack. Files that the last one didn't meet are forgotten. */
  begin(): void {
    [this.#earlier, this.seen, this.#bytes, this.#startedAt] = [this.seen, new Map(), 0, Date.now()];
  }

  /** `stats` must be from before this call.  */
  async recall(path: string, stats: Stats, parse: () => Promise<Json>): Promise<Json> {
    const [known, stamp] = [this.#earlier.get(path), stampOf(stats)];
    if (this.#bytes + stats.size > MAX_BYTES) return parse();
    this.hasLearnt ||= known?.stamp !== stamp;
    const digest =
      known?.stamp === stamp
        ? known.digest
        : hash(
            'sha256',
            onFile('read', path, () => readFileSync(path)),
            'base64',
          );
    const json = known?.digest === digest ? known.json : await parse();
    // A file that changes between the two reads would leave one version's result under the other's digest.
    if (json !== known?.json && stampOf(onFile('read', path, () => statSync(path))) !== stamp) return json;
    this.#bytes += json.bytes.length;
    this.seen.set(path, {
      stamp: stats.ctimeMs > this.#startedAt - TIME_STEP_MS ? undefined : stamp,
      digest,
      json,
    });
    return json;
  }
}

/** No program can set a file's change time back. */
export function stampOf({ ino, size, mtimeMs, ctimeMs }: Stats): string {
  // Whole numbers are far quicker to print.
  return `${ino} ${size} ${Math.round(mtimeMs)} ${Math.round(ctimeMs)}`;
}
