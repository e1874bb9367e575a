// Counts the keys that aren't records, by whose they are, for the manifest.

import { folderOf, type Manifest, RESERVED, type Totals } from '../../shared/format/manifest.ts';
import type { EncodedKey } from '../../shared/key.ts';

export class Tally {
  /** By folder. The last is for the rest of the reserved range. */
  readonly #totals: [EncodedKey, Totals][];

  /** `folders` are those of derived data, and `earlier` is what the counts start from. */
  constructor(folders: EncodedKey[], earlier?: Manifest) {
    const known = earlier?.derived ?? [];
    this.#totals = [...new Set([...folders, ...known.map(folderOf)])].map((folder) => {
      const { keys = 0, jsonBytes = 0 } = known.find((one) => folderOf(one) === folder) ?? {};
      return [folder, { keys, jsonBytes }];
    });
    const rest = (name: keyof Totals): number => (earlier?.[name] ?? 0) - this.#sum(name);
    this.#totals.push([RESERVED, { keys: rest('keys'), jsonBytes: rest('jsonBytes') }]);
  }

  /** Gives whether the key is one that it counts. */
  add(key: EncodedKey, keys: number, jsonBytes: number): boolean {
    const totals = this.#totalsAt(key);
    if (!totals) return false;
    totals.keys += keys;
    totals.jsonBytes += jsonBytes;
    return true;
  }

  /** The same manifest, with these counts. */
  into(manifest: Manifest): Manifest {
    const derived = manifest.derived.map((one) => ({ ...one, ...this.#totalsAt(folderOf(one)) }));
    return { ...manifest, keys: this.#sum('keys'), jsonBytes: this.#sum('jsonBytes'), derived };
  }

  #totalsAt(key: EncodedKey): Totals | undefined {
    return this.#totals.find(([folder]) => key.startsWith(folder))?.[1];
  }

  #sum(name: keyof Totals): number {
    return this.#totals.reduce((sum, [, totals]) => sum + totals[name], 0);
  }
}
