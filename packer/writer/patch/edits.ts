import { LENGTH_PREFIX } from '../../../shared/format/layout.ts';
import type { Manifest, Totals } from '../../../shared/format/manifest.ts';
import type { PageEntry } from '../../../shared/format/payload.ts';
import { type EncodedKey, holderOf, keyAfter, rangeUnder } from '../../../shared/key.ts';
import { inBatches, inParallel } from '../../../shared/parallel.ts';
import type { PagedTable } from '../../../shared/table/paged-table.ts';
import { readExtents } from '../../../shared/table/ranges.ts';
import type { Table } from '../../../shared/table/table.ts';
import type { Row } from '../../rows/merge.ts';

export interface Changes {
  /** In key order, with one row a key. A row with no bytes removes exactly its key. It may be called again. */
  rows(): Iterable<Row>;
  /** Keys and folders to take out of the archive. Rows are added after that. */
  remove: ReadonlySet<EncodedKey>;
  metadata?: Uint8Array;
  /** The new manifest, if the rows change derived data. Its totals are worked out as they are applied. */
  manifest?: Manifest;
}

/** A key's new entry, or none to remove it. */
export interface Edit {
  key: EncodedKey;
  entry?: PageEntry;
}

export type ChangeKind = 'added' | 'changed' | 'removed';

/** What happens at one key. */
interface Step {
  key: EncodedKey;
  old?: PageEntry;
  row?: Row;
  /** A value that moves here, because its key has become a folder. */
  moved?: PageEntry;
  isMovedAway?: boolean;
}

export interface EditContext {
  /** Gives a new value's entry. Unless that holds the value itself, the value is appended to the patch. */
  store(key: EncodedKey, json: Uint8Array): PageEntry;

  onChange(kind: ChangeKind, key: EncodedKey, growth: Totals): Promise<void> | undefined;
}

export class Editor {
  /** How the totals change. */
  readonly growth = { keyCount: 0, jsonBytes: 0, deadBytes: 0 };

  readonly #table: PagedTable;
  readonly #changes: Changes;
  readonly #context: EditContext;

  constructor(table: PagedTable, changes: Changes, context: EditContext) {
    this.#table = table;
    this.#changes = changes;
    this.#context = context;
  }

  /** In key order. A row with the very bytes that its key has now gives no edit. */
  async *edits(): AsyncGenerator<Edit, undefined> {
    const { blocks } = this.#table;
    for await (const steps of inBatches(
      this.#steps(),
      (step) => (step.old?.length ?? 0) + (step.row?.length ?? 0),
    )) {
      const olds = steps.flatMap(({ old }) => old ?? []);
      for (const refusal of olds.map((old) => blocks.refusal(old))) if (refusal) throw refusal;
      const stored = await readExtents(blocks, olds);
      let next = 0;
      for (const step of steps) {
        const edit = await this.#editOf(step, step.old && stored[next++]);
        if (edit) yield edit;
      }
    }
  }

  async #editOf(
    { key, old, row, moved, isMovedAway }: Step,
    oldBytes: Uint8Array | undefined,
  ): Promise<Edit | undefined> {
    const { blocks } = this.#table;
    const { store, onChange } = this.#context;
    const json = row?.value();
    let jsonBytes = json?.length ?? 0;
    if (old && oldBytes && !isMovedAway) {
      const frame = await blocks.frameOf(old, oldBytes);
      if (
        json?.length === frame.size &&
        Buffer.compare(json, blocks.decode(old, frame, await blocks.dictionaryFor([old]))) === 0
      )
        return undefined;
      jsonBytes -= frame.size;
      this.growth.deadBytes += old.inline ? 0 : LENGTH_PREFIX + old.length;
    }
    const hasValue = Boolean(json ?? moved);
    const keys = Number(hasValue) - Number(Boolean(old));
    this.growth.keyCount += keys;
    this.growth.jsonBytes += jsonBytes;
    await onChange(old ? (hasValue ? 'changed' : 'removed') : 'added', key, { keys, jsonBytes });
    return { key, entry: json ? store(key, json) : moved && { ...moved, key } };
  }

  /** Merges the rows with the removals. A row at a removed key replaces its value. */
  async *#steps(): AsyncGenerator<Step> {
    const removals = this.#removals();
    let removed = (await removals.next()).value;
    for await (const step of this.#placedRows()) {
      for (; removed && removed.key <= step.key; removed = (await removals.next()).value)
        if (removed.key < step.key) yield { key: removed.key, old: removed };
      yield step;
    }
    for (; removed; removed = (await removals.next()).value) yield { key: removed.key, old: removed };
  }

  async *#removals(): AsyncGenerator<PageEntry, undefined> {
    let last = '';
    for (const folder of [...this.#changes.remove].sort()) {
      const cursor = this.#table.cursor(rangeUnder(folder));
      for (let more = await cursor.seek(); more; more = await cursor.next()) {
        // One removal may lie inside another.
        if (cursor.key <= last) break;
        last = cursor.key;
        yield cursor.entry;
      }
    }
  }

  /** As in `pack`, a value that shares its name with a folder goes to the folder's "" member. */
  async *#placedRows(): AsyncGenerator<Step> {
    const table = this.#table;
    let [lastMoved, lastKey] = ['', ''];
    for await (const rows of inBatches(this.#changes.rows(), (row) => row.length)) {
      const places = await inParallel(rows, async (row) => {
        let { key } = row;
        while (row.length > 0 && (await staysFolder(table, key, this.#changes.remove))) key += '\0';
        const cursor = table.cursor();
        // A value at one of the key's folders would be the entry just before the key.
        return { key, row, before: (await cursor.seekBefore(`${key}\0`)) ? cursor.entry : undefined };
      });
      for (const { key, row, before } of places) {
        if (row.length === 0) {
          // The row before may have been placed at this very key, and then it replaces the value.
          if (key !== lastKey) yield { key, old: before };
          lastMoved = key;
          continue;
        }
        lastKey = key;
        const isAbove = before && before.key !== key && key.startsWith(before.key);
        if (isAbove && before.key !== lastMoved && !this.#removerOf(before.key)) {
          lastMoved = before.key;
          let target = before.key;
          while (key !== target && key.startsWith(target)) target += '\0';
          yield { key: before.key, old: before, isMovedAway: target !== key };
          if (target !== key) yield { key: target, moved: before };
        }
        yield { key, row, old: before?.key === key ? before : undefined };
      }
    }
  }

  #removerOf(key: EncodedKey): EncodedKey | undefined {
    return holderOf(key, this.#changes.remove);
  }
}

/** Whether any key inside `key` is left after the removals. */
export async function staysFolder(
  table: Table,
  key: EncodedKey,
  remove: ReadonlySet<EncodedKey>,
): Promise<boolean> {
  const cursor = table.cursor({ start: `${key}\0`, end: keyAfter(key) });
  for (let more = await cursor.seek(); more; ) {
    const remover = holderOf(cursor.key, remove);
    if (!remover) return true;
    more = await cursor.seek(keyAfter(remover));
  }
  return false;
}
