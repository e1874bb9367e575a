// Every kind of item in a `Cache`, with its key. `archive` is a reader's id, and `version` is a table's.
// All that is made from one version has a key that starts with its id, so it can be dropped together.

export const cacheKeys = {
  /** The version that was current at the last check. */
  current: (archive: string): string => `current ${archive}`,
  /** The error for a version whose JSON index is too large to open. */
  refusal: (archive: string, tag: string, size: number): string => `refusal ${archive} ${tag} ${size}`,
  /** One whole file of a split archive. */
  splitFile: (archive: string, contentId: string | undefined, size: number): string =>
    `file ${archive} ${contentId} ${size}`,
  piece: (archive: string, content: string, pieceBytes: number, n: number): string =>
    `piece ${archive} ${content} ${pieceBytes} ${n}`,
  /** How often this archive's pieces have been needed again. */
  pieceScore: (archive: string): string => `score ${archive}`,
  /** The start of the names of an archive's pieces in the data centre's cache. */
  scope: (storage: string, liveName: string): string => `scope ${storage} ${liveName}`,
  /** The `base_path` under which the static assets answered. */
  basePath: (archive: string): string => `base ${archive}`,
  /** An open shard. This key is also the shard's `version`. */
  shard: (archive: string, path: string, checksum: number): string => `shard ${archive} ${path} ${checksum}:`,

  page: (version: string, offset: number): string => `${version}page ${offset}`,
  fileBlock: (version: string, offset: number): string => `${version}block ${offset}`,
  dictionary: (version: string): string => `${version}dictionary`,
  /** A column, or something else that is made from derived data. */
  derived: (version: string, name: string): string => `${version}derived ${name}`,
  metadata: (version: string): string => `${version}metadata`,
  /** Readers that share a cache may have different limits, so each of these three has its reader's `limit`. */
  value: (version: string, limit: number, key: string): string => `${version}value ${limit} ${key}`,
  siteFileFacts: (version: string, limit: number, key: string): string => `${version}facts ${limit} ${key}`,
  siteFile: (version: string, limit: number, key: string): string => `${version}bytes ${limit} ${key}`,
  siteRules: (version: string): string => `${version}rules`,
};
