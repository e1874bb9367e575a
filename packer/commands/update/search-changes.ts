// Keeps an archive's search right through an update. The main segment stays as it is: a list says which of its records are
// gone, and a small second segment, the delta, has those that are new. Once that has grown, all is built again.

import { tmpdir } from 'node:os';
import { ByteWriter } from '../../../shared/bytes.ts';
import { InputError } from '../../../shared/errors.ts';
import { SEARCH_FOLDER, SEARCH_VERSION, type SearchNote } from '../../../shared/format/search-note.ts';
import { parseStored } from '../../../shared/json/parse.ts';
import { compact } from '../../../shared/json/text.ts';
import { type EncodedKey, encodeKey, holderOf, prefixesOf, rangeUnder } from '../../../shared/key.ts';
import { KiB } from '../../../shared/limits.ts';
import { inBatches, inParallel } from '../../../shared/parallel.ts';
import { kindOf } from '../../../shared/reader/folders.ts';
import { type Card, cardKey, DELTA, MAIN, REMOVED_KEY, segmentFolder } from '../../../shared/search/keys.ts';
import { readPostings, recordOf, SECTIONS, writePostings } from '../../../shared/search/postings.ts';
import type { Table, Value } from '../../../shared/table/table.ts';
import { indexesIn } from '../../inputs/records/secondary-index.ts';
import type { Job } from '../../job.ts';
import { wholeOf } from '../../rows/place.ts';
import { Sorter } from '../../rows/sorter.ts';
import { buildIndex, checkBeforeIndex, noteOf, type StoredRecord } from '../../search/build-index.ts';
import { type Document, DocumentMaker, identityOf } from '../../search/documents.ts';
import { type RowSink, SegmentBuilder } from '../../search/segment.ts';
import type { Changes } from '../../writer/patch/edits.ts';
import type { IndexedChanges } from './secondary-changes.ts';

/**
 * Each update sends the whole delta, and a new build the whole index. The two costs balance where the delta's text is
 * about the root of the main text times an update's.
 */
const FOLD = { leastLength: 64 * KiB, updateLength: 2 * KiB, lengthARecord: 50 };
const PLACE = wholeOf('the search index');

/** The records whose documents change, by their identities. One that has no document any more maps to undefined. */
type Touched = Map<EncodedKey, Document | undefined>;

export async function withSearchChanges(
  table: Table,
  changes: IndexedChanges,
  job: Job,
): Promise<IndexedChanges> {
  const note = table.searchNote as SearchNote;
  if (note.version !== SEARCH_VERSION)
    throw new InputError(
      "the archive's search index is of a later release of pds-edge, which this one can't keep right; upgrade",
    );
  const sorter = new Sorter(tmpdir());
  const close = (): void => {
    sorter.close();
    changes.close();
  };
  try {
    const skipped = indexesIn(compact(changes.metadata ?? (await table.metadata()))).map(
      ({ folder }) => folder,
    );
    const upkeep = new SearchUpkeep(table, note, changes, skipped, job);
    const { replaced, searchNote } = await upkeep.plan((key, json) => sorter.add(key, json, PLACE));
    return {
      ...changes,
      remove: new Set([...changes.remove, ...replaced]),
      *rows() {
        yield* changes.rows();
        yield* sorter.sorted();
      },
      searchNote,
      close,
    };
  } catch (error) {
    close();
    throw error;
  }
}

class SearchUpkeep {
  readonly #table: Table;
  readonly #index: Table;
  readonly #note: SearchNote;
  readonly #changes: Changes;
  readonly #skipped: EncodedKey[];
  readonly #job: Job;
  readonly #maker: DocumentMaker;

  constructor(table: Table, note: SearchNote, changes: Changes, skipped: EncodedKey[], job: Job) {
    this.#table = table;
    this.#index = table.unhidden();
    this.#note = note;
    this.#changes = changes;
    this.#skipped = skipped;
    this.#job = job;
    this.#maker = new DocumentMaker(note.settings);
  }

  /** Gives the folders of the index that the new rows replace. */
  async plan(sink: RowSink): Promise<{ replaced: EncodedKey[]; searchNote: SearchNote }> {
    const note = this.#note;
    for (const removed of this.#changes.remove) checkBeforeIndex(removed);
    const touched = await this.#touched();
    if (touched?.size === 0) return { replaced: [], searchNote: note };
    if (touched) {
      const replaced = note.segments[DELTA]?.keys ? [segmentFolder(DELTA)] : [];
      return { replaced, searchNote: await this.#buildDelta(touched, sink) };
    }
    const context = { skipped: this.#skipped, temporaryFolder: tmpdir(), job: this.#job };
    const searchNote = await buildIndex(
      this.#recordsAfter(),
      { settings: note.settings, isAsked: false },
      sink,
      context,
    );
    return { replaced: [SEARCH_FOLDER], searchNote };
  }

  /** Undefined if they would make the delta too large. */
  async #touched(): Promise<Touched | undefined> {
    const { segments, removed } = this.#note;
    const [main, delta] = segments;
    const room = Math.min(
      Math.max(FOLD.leastLength, Math.sqrt(main.textLength * FOLD.updateLength)),
      main.textLength,
    );
    let used = (delta?.textLength ?? 0) + FOLD.lengthARecord * removed;
    const touched: Touched = new Map();
    const touch = (key: EncodedKey, document: Document | undefined): boolean => {
      touched.set(identityOf(key), document);
      used += FOLD.lengthARecord + (document?.sections.flatMap(({ texts }) => texts).join('').length ?? 0);
      return used <= room;
    };
    const [replaced, folders] = [new Set<EncodedKey>(), new Set<EncodedKey>()];
    for await (const rows of inBatches(this.#changes.rows(), (row) => row.length)) {
      const records = rows.filter(({ key }) => this.#isRecord(key));
      const olds = await this.#table.getMany(records.map(({ key }) => identityOf(key)));
      for (const [i, row] of records.entries()) {
        checkBeforeIndex(row.key);
        const [old, now] = [olds[i], row.length > 0 ? row.value() : undefined].map(
          (json) => json && this.#maker.make(row.key, json),
        );
        if (this.#changes.remove.size > 0) replaced.add(identityOf(row.key));
        if (row.length > 0) for (const folder of prefixesOf(row.key).slice(0, -1)) folders.add(folder);
        if (JSON.stringify(old) !== JSON.stringify(now) && !touch(row.key, now)) return undefined;
      }
    }
    for (const folder of this.#changes.remove) {
      const cursor = this.#table.cursor(rangeUnder(folder));
      for (let more = await cursor.seek(); more; more = await cursor.next())
        if (
          this.#isRecord(cursor.key) &&
          !replaced.has(identityOf(cursor.key)) &&
          !touch(cursor.key, undefined)
        )
          return undefined;
    }
    // A value that is about to become a folder's own must then be found in that folder.
    for (const key of folders) {
      if (touched.has(key) || (await kindOf(this.#table, key)) !== 'value') continue;
      if (!touch(key, this.#maker.make(key, ((await this.#table.get(key)) as Value).bytes))) return undefined;
    }
    return touched;
  }

  async #buildDelta(touched: Touched, sink: RowSink): Promise<SearchNote> {
    const { settings, statistics, segments, removed: removedBefore } = this.#note;
    const found = await inParallel([...touched.keys()], (key) => this.#numberOf(key));
    const before =
      removedBefore > 0 ? readPostings(((await this.#index.read(REMOVED_KEY)) as Value).bytes).ids : [];
    const removed = [
      ...new Set([...Array.from(before, recordOf), ...found.filter((record) => record !== undefined)]),
    ].sort((a, b) => a - b);

    const documents = [...touched.values(), ...(await this.#earlierDelta(touched))].filter(
      (one) => one !== undefined,
    );
    const builder = new SegmentBuilder(settings, DELTA, tmpdir());
    try {
      // Each counts as its own folder's record, since a later update may make it that.
      const inFolders = documents.map((document) => ({ ...document, key: `${identityOf(document.key)}\0` }));
      for (const document of inFolders.sort((a, b) => (a.key < b.key ? -1 : 1))) builder.add(document);
      const delta = await builder.finish(statistics, sink, this.#job);
      const writer = new ByteWriter();
      writePostings(
        writer,
        removed.map((record) => record * SECTIONS),
        new Uint8Array(removed.length),
      );
      sink(REMOVED_KEY, writer.view());
      const withList = { ...delta, keys: delta.keys + 1, jsonBytes: delta.jsonBytes + writer.length };
      return noteOf({ settings, statistics, segments: [segments[MAIN], withList], removed: removed.length });
    } finally {
      builder.close();
    }
  }

  /** The documents of the delta that this update leaves as they are. */
  async #earlierDelta(touched: Touched): Promise<(Document | undefined)[]> {
    const numbers = Array.from({ length: this.#note.segments[DELTA]?.records ?? 0 }, (_, record) => record);
    const keys = (await inParallel(numbers, (record) => this.#keyOf(DELTA, record))).filter(
      (key) => !touched.has(key),
    );
    return inParallel(keys, async (key) => {
      const cursor = this.#table.cursor(rangeUnder(key));
      return (await cursor.seek()) ? this.#maker.make(cursor.key, await cursor.value(0)) : undefined;
    });
  }

  /** Records are numbered in the order of their keys, so a binary search of the cards finds one. */
  async #numberOf(key: EncodedKey): Promise<number | undefined> {
    for (let [low, high] = [0, this.#note.segments[MAIN].records]; low < high; ) {
      const middle = Math.floor((low + high) / 2);
      const found = await this.#keyOf(MAIN, middle);
      if (found === key) return middle;
      [low, high] = found < key ? [middle + 1, high] : [low, middle];
    }
    return undefined;
  }

  async #keyOf(segment: number, record: number): Promise<EncodedKey> {
    const { bytes } = (await this.#index.get(cardKey(segment, record, 0))) as Value;
    return encodeKey((parseStored(bytes, 'a part of the search index') as Card)[0]);
  }

  /** The archive's records as they will be, in order. */
  async *#recordsAfter(): AsyncGenerator<StoredRecord> {
    const cursor = this.#table.cursor();
    let more = await cursor.seek();
    const kept = async function* (before: string, remove: Changes['remove']): AsyncGenerator<StoredRecord> {
      for (; more && identityOf(cursor.key) <= before; more = await cursor.next()) {
        if (identityOf(cursor.key) === before || holderOf(cursor.key, remove)) continue;
        const json = await cursor.value();
        yield { key: cursor.key, value: () => json };
      }
    };
    for (const row of this.#changes.rows()) {
      yield* kept(identityOf(row.key), this.#changes.remove);
      if (row.length > 0) yield row;
    }
    yield* kept('\xff', this.#changes.remove);
  }

  #isRecord(key: EncodedKey): boolean {
    return !this.#skipped.some((folder) => key.startsWith(folder));
  }
}
