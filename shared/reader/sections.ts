import type { ArchiveInfo } from './info.ts';

export interface SectionShare {
  name: string;
  bytes: number;
  /** From 0 to 1. */
  share: number;
  percent: string;
}

/** The sections that an archive has, in file order, for a picture of where its bytes go. */
export function sectionShares({ sections, size }: ArchiveInfo): SectionShare[] {
  return Object.entries(sections)
    .filter(([, bytes]) => bytes > 0)
    .map(([name, bytes]) => ({
      name,
      bytes,
      share: bytes / size,
      percent: `${((100 * bytes) / size).toFixed(1)}%`,
    }));
}
