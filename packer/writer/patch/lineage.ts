import { CorruptArchiveError } from '../../../shared/errors.ts';
import { TAIL_BYTES } from '../../../shared/format/footer.ts';
import type { Page } from '../../../shared/format/page.ts';
import type { PageEntry } from '../../../shared/format/payload.ts';
import type { EncodedKey } from '../../../shared/key.ts';
import { inParallel } from '../../../shared/parallel.ts';
import type { Source } from '../../../shared/sources/source.ts';
import { isSameTail } from '../../../shared/sources/tail.ts';
import type { Blocks } from '../../../shared/table/blocks.ts';
import { PagedTable } from '../../../shared/table/paged-table.ts';
import type { Table } from '../../../shared/table/table.ts';
import { bufferOf } from '../../rows/batch.ts';

/** The same version. If an update has joined two of its files and removed them, it reads the joined file. */
export function outlastingUpdates(table: Table): Table {
  const { snapshot, context } = (table as PagedTable).blocks;
  let latest = table.tail;
  const source: Source = {
    name: table.source.name,
    tail: (...args) => table.source.tail(...args),
    async read(offset, length, _, request) {
      for (let pin = latest; ; pin = latest) {
        try {
          return await table.source.read(offset, length, pin, request);
        } catch (error) {
          if (!(error instanceof CorruptArchiveError)) throw error;
          const now = await table.source.tail(TAIL_BYTES);
          if (!now.head || isSameTail(now, pin)) throw error;
          latest = now;
        }
      }
    },
  };
  return new PagedTable(snapshot, { ...context, source });
}

/**
 * The keys that `later` has lost since `earlier`, and those whose values may be new. It reads only the leaves
 * that differ, and all of them through `later`. Undefined if that doesn't descend from `earlier`.
 */
export async function keysChangedSince(
  earlier: Table,
  later: Table,
): Promise<{ removed: EncodedKey[]; written: EncodedKey[] } | undefined> {
  const [old, now] = [(earlier as PagedTable).blocks.snapshot, (later as PagedTable).blocks];
  const { snapshot, context } = now;
  const isAkin =
    old.layout?.inlineBytes === snapshot.layout?.inlineBytes &&
    old.layout?.pagesOffset === snapshot.layout?.pagesOffset &&
    old.dictionary.checksum === snapshot.dictionary.checksum;
  if (!isAkin) return undefined;
  const before = new PagedTable({ ...old, tail: snapshot.tail }, context).blocks;
  try {
    const [oldLeaves, newLeaves] = [await leavesOf(before), await leavesOf(now)];
    const lost = await entriesIn(before, oldLeaves, newLeaves);
    const gained = await entriesIn(now, newLeaves, oldLeaves);
    // Whoever applies these keeps derived data right by itself.
    const { end, indexes } = snapshot.hidden;
    for (const keys of [lost, gained])
      for (const key of keys.keys())
        if (key >= end || indexes.some((folder) => key.startsWith(folder))) keys.delete(key);
    return {
      removed: [...lost.keys()].filter((key) => !gained.has(key)),
      written: [...gained].filter(([key, place]) => lost.get(key) !== place).map(([key]) => key),
    };
  } catch (error) {
    if (error instanceof CorruptArchiveError) return undefined;
    throw error;
  }
}

/** A value inside a leaf has no place, so it stands for itself. */
function placeOf({ offset, length, checksum, inline }: PageEntry): string {
  return inline ? `=${bufferOf(inline).toString('latin1')}` : `${offset} ${length} ${checksum}`;
}

function entriesOf(page: Page): PageEntry[] {
  return page.slice(0, page.count);
}

/** The entries that point at leaves. There are none if the root is the only leaf. */
async function leavesOf(blocks: Blocks): Promise<PageEntry[]> {
  const { root, height } = blocks.snapshot;
  let level = height > 0 ? entriesOf(root) : [];
  for (let left = height - 1; left > 0; left--)
    level = (await inParallel(level, async (entry) => entriesOf(await blocks.page(entry)))).flat();
  return level;
}

/** The place of each key's value, for the leaves that aren't among `others`. */
async function entriesIn(
  blocks: Blocks,
  leaves: PageEntry[],
  others: PageEntry[],
): Promise<Map<EncodedKey, string>> {
  const shared = new Set(others.map(placeOf));
  const own = leaves.filter((leaf) => !shared.has(placeOf(leaf)));
  const { root, height } = blocks.snapshot;
  const pages = height > 0 ? await inParallel(own, async (leaf) => blocks.page(leaf)) : [root];
  return new Map(pages.flatMap(entriesOf).map((entry) => [entry.key, placeOf(entry)]));
}
