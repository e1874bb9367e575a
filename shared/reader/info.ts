import type { CompressionMode } from '../format/layout.ts';
import type { Snapshot } from './snapshot.ts';

export interface ArchiveInfo {
  mode: CompressionMode;
  keyCount: number;
  /** The archive's size in bytes. */
  size: number;
  /** The version that `pds upload` recorded or, without one, a tag that changes with the archive. */
  version: string;
  /** Whether it has the lookup section, with pages and checksums. */
  paged: boolean;
  /** The size of all values as JSON text. Only a paged archive records it. */
  jsonBytes: number | null;
  /** Where the bytes go. These add up to `size`. */
  sections: { metadata: number; dictionary: number; values: number; index: number; pages: number };
}

export function infoOf(snapshot: Snapshot): ArchiveInfo {
  const { mode, keyCount, version, footer, metadata, dictionary, valuesOffset, indexOffset } = snapshot;
  const { size } = snapshot.tail;
  const pages = footer ? size - 4 - footer.lookupOffset : 0;
  return {
    mode,
    keyCount,
    size,
    version,
    paged: footer !== undefined,
    jsonBytes: footer?.jsonBytes ?? null,
    sections: {
      metadata: 8 + metadata.length,
      dictionary: dictionary.length,
      values: indexOffset - valuesOffset,
      index: size - indexOffset - pages,
      pages,
    },
  };
}
