// An archive's history, and how a commit changes it. Nothing here reads a store or a clock.

export const GRACE_MS = 24 * 3600 * 1000;

export interface Version {
  /** Empty for an object from another tool, until it has been hashed. */
  version: string;
  size: number;
  /** When it went live, by the store's clock. Its own commit can't know that, so the next one adds it. */
  published?: number;
  /** The files that its head names, in the archive's own folder. */
  files: string[];
  /** The marks of the live objects that have held it. A rollback may bring one of them back. */
  marks: string[];
  /** A file that also holds its bytes, in case a stalled writer is yet to delete its copy. */
  spare?: string;
  isLive?: boolean;
  /** Whether it has a copy at `name@VERSION.pds`. Only the live version may have none. */
  isKept?: boolean;
  /** Whether it is kept only because replacing it looked like a slip. */
  isRescued?: boolean;
  isRolledBack?: boolean;
  isEmpty?: boolean;
  /** Whether `update` has changed it since the last upload. */
  hasUpdates?: boolean;
}

export interface History {
  /** In the order of the commits that published them, newest first. A rollback moves none. */
  versions: Version[];
  /** Files that versions named until a commit within the grace period. As with `published`, the next commit adds `at`. */
  released: { files: string[]; at?: number }[];
  /** The last --keep that was given. */
  keep?: number;
}

/** What a commit makes live. */
export interface Change extends Pick<Version, 'version' | 'size' | 'files' | 'isEmpty'> {
  /** With `history`, the live version stays, and only its history changes. */
  kind: 'replacement' | 'update' | 'compaction' | 'rollback' | 'history';
}

export function liveIn({ versions }: History): Version | undefined {
  return versions.find(({ isLive }) => isLive);
}

export function keptIn({ versions }: History, version: string): Version | undefined {
  return versions.find((one) => one.isKept && one.version === version);
}

export function filesIn(versions: Version[]): Set<string> {
  return new Set(versions.flatMap(({ files, spare }) => (spare ? [...files, spare] : files)));
}

/** The kept versions that `after` has lost. */
export function prunedBetween(before: History, after: History): string[] {
  return before.versions.filter((one) => one.isKept && !keptIn(after, one.version)).map((one) => one.version);
}

/** Why `live` is kept whatever --keep says, if it is. An empty archive is most often a failed export. */
export function reasonToRescue(live: Version | undefined, change: Change): 'empty' | 'updates' | undefined {
  if (!live || live.isEmpty || live.version === change.version || change.kind === 'rollback')
    return undefined;
  if (change.isEmpty) return 'empty';
  return live.hasUpdates && change.kind === 'replacement' ? 'updates' : undefined;
}

/** The history after a commit over the live object that has `mark`. Without a change, the commit only prunes. */
export function historyAfter(
  history: History,
  change: Change | undefined,
  given: number | undefined,
  mark: string,
): History {
  // A rollback keeps the version that it leaves, to return to.
  const keep = given ?? (change && change.kind !== 'rollback' ? history.keep : undefined);
  const isRescue = change !== undefined && reasonToRescue(liveIn(history), change) !== undefined;
  let versions = history.versions.map((one) =>
    one.isLive ? { ...one, marks: [...new Set([...one.marks, mark])] } : { ...one },
  );
  if (change?.kind === 'rollback') versions = rolledBack(versions, change.version);
  else if (change) versions = published(versions, change, keep, isRescue);
  if (keep) versions = pruned(versions, Math.max(keep, isRescue || change?.isEmpty ? 2 : 1));
  const named = filesIn(versions);
  const files = [...filesIn(history.versions)].filter((name) => !named.has(name));
  const released = [...history.released, ...(files.length > 0 ? [{ files }] : [])];
  return { versions, released, keep: given ?? history.keep };
}

/** The history as its live object completes it: with the time of its commit, and without what has expired by then. */
export function committedAt({ versions, released, keep }: History, time: number): History {
  // Stores give whole seconds, and a history that is lost is put in order by these times.
  const latest = Math.max(time, ...versions.map(({ published = 0 }) => published + 1));
  return {
    versions: versions.map((one) => ({ ...one, published: one.published ?? latest })),
    released: released
      .map((one) => ({ ...one, at: one.at ?? time }))
      .filter(({ at }) => at > time - GRACE_MS),
    keep,
  };
}

/** Gives the live object from another tool its version, which may be one that is kept already. */
export function withLiveVersion({ versions, released, keep }: History, version: string): History {
  const same = versions.find((one) => one.version === version);
  const named = (one: Version): Version => (one.isLive ? { ...one, version, isKept: same?.isKept } : one);
  return { versions: versions.filter((one) => one !== same).map(named), released, keep };
}

function published(
  versions: Version[],
  change: Change,
  keep: number | undefined,
  isRescue: boolean,
): Version[] {
  const { kind, version, size, files, isEmpty } = change;
  const same = versions.find((one) => one.version === version);
  if (same?.isLive) return versions.map((one) => (one === same && keep ? { ...one, isKept: true } : one));

  const others = versions.flatMap((one): Version[] => {
    if (one === same) return [];
    // Rescues would pile up for a user who never passes --keep, so each takes the place of the last.
    if (!one.isLive) return isRescue && one.isRescued && !keep ? [] : [one];
    if (one.isEmpty && isEmpty) return [];
    const isAsked = one.isKept || (keep ?? 0) > 1;
    return isAsked || isRescue
      ? [{ ...one, isLive: false, isKept: true, isRescued: one.isRescued || !isAsked }]
      : [];
  });
  const hadUpdates = versions.some((one) => one.isLive && one.hasUpdates);
  const hasUpdates = kind === 'update' || (kind === 'compaction' && hadUpdates);
  const { marks = [], spare } = same ?? {};
  return [
    { version, size, files, marks, spare, isLive: true, isKept: Boolean(keep ?? same), isEmpty, hasUpdates },
    ...others,
  ];
}

/** Versions newer than the one restored count as rolled back. The one that was live is kept, to return to. */
function rolledBack(versions: Version[], version: string): Version[] {
  const position = versions.findIndex((one) => one.version === version);
  return versions.map((one, i) => ({
    ...one,
    isLive: i === position,
    isKept: true,
    isRolledBack: i < position || (i > position && one.isRolledBack),
  }));
}

/** Leaves `count` versions, the live one among them. Those that were rolled back go first, and then the oldest. */
function pruned(versions: Version[], count: number): Version[] {
  const rank = ({ isLive, isRolledBack }: Version): number => (isLive ? 0 : isRolledBack ? 2 : 1);
  const staying = versions.toSorted((a, b) => rank(a) - rank(b)).slice(0, count);
  return versions.filter((one) => staying.includes(one));
}
