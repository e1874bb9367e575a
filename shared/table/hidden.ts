// The keys of an archive that aren't its records, and which a table leaves out.

import { folderOf, type Manifest, RESERVED, type Totals } from '../format/manifest.ts';
import { ALL_KEYS, type EncodedKey } from '../key.ts';

export interface Hidden extends Totals {
  /** The records end here. */
  end: string;
  /** The folders of the indexes, in order. */
  indexes: EncodedKey[];
}

export const NOTHING_HIDDEN: Hidden = { keys: 0, jsonBytes: 0, end: ALL_KEYS.end, indexes: [] };

export function hiddenBy(manifest: Manifest | undefined): Hidden {
  if (!manifest?.keys) return NOTHING_HIDDEN;
  const indexes = manifest.derived.map(folderOf).filter((folder) => folder < RESERVED);
  return { keys: manifest.keys, jsonBytes: manifest.jsonBytes, end: RESERVED, indexes: indexes.sort() };
}
