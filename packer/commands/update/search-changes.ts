// Keeps an archive's search right through an update. The main segment stays as it is: a list says which of its records are
// gone, and a small second segment, the delta, has those that are new. Of a long page it has only the sections that have
// changed. Once the delta has grown, all is built again.

import { tmpdir } from 'node:os';
import { ByteWriter, toUtf8 } from '../../../shared/bytes.ts';
import { InputError } from '../../../shared/errors.ts';
import { SEARCH_FOLDER, SEARCH_VERSION, type SearchNote } from '../../../shared/format/search-note.ts';
import { compact } from '../../../shared/json/text.ts';
import { type EncodedKey, holderOf, prefixesOf, rangeUnder } from '../../../shared/key.ts';
import { KiB } from '../../../shared/limits.ts';
import { inBatches, inParallel } from '../../../shared/parallel.ts';
import { kindOf } from '../../../shared/reader/folders.ts';
import type { Amendment } from '../../../shared/search/amendments.ts';
import { AMENDMENTS_KEY, DELTA, MAIN, REMOVED_KEY, segmentFolder } from '../../../shared/search/keys.ts';
import { SECTIONS, writePostings } from '../../../shared/search/postings.ts';
import type { Table } from '../../../shared/table/table.ts';
import { indexesIn } from '../../inputs/records/secondary-index.ts';
import type { Job } from '../../job.ts';
import { wholeOf } from '../../rows/place.ts';
import { Sorter } from '../../rows/sorter.ts';
import { buildIndex, checkBeforeIndex, noteOf, type StoredRecord } from '../../search/build-index.ts';
import { type Document, DocumentMaker, identityOf, type Section } from '../../search/documents.ts';
import { type RowSink, SegmentBuilder } from '../../search/segment.ts';
import { StoredIndex } from '../../search/stored-index.ts';
import type { Changes } from '../../writer/patch/edits.ts';
import type { IndexedChanges } from './secondary-changes.ts';

/**
 * Each update sends the whole delta, and a new build the whole index. The two costs balance where the delta's text is
 * about the root of the main text times an update's.
 */
const FOLD = { leastLength: 64 * KiB, updateLength: 2 * KiB, lengthARecord: 50 };
const PLACE = wholeOf('the search index');

/** One record's new document, or none if it is gone. With an amendment, the delta gets only some of its sections. */
interface Change {
  document?: Document;
  amendment?: Omit<Amendment, 'record'>;
}

/** The records whose documents change, by their identities. */
type Touched = Map<EncodedKey, Change>;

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
  readonly #index: StoredIndex;
  readonly #note: SearchNote;
  readonly #changes: Changes;
  readonly #skipped: EncodedKey[];
  readonly #job: Job;
  readonly #maker: DocumentMaker;

  constructor(table: Table, note: SearchNote, changes: Changes, skipped: EncodedKey[], job: Job) {
    this.#table = table;
    this.#index = new StoredIndex(table, note);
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
    const touch = (key: EncodedKey, change: Change): boolean => {
      touched.set(identityOf(key), change);
      const texts = sectionsOf(change).flatMap((section) => section.texts);
      used += FOLD.lengthARecord + texts.join('').length;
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
        if (JSON.stringify(old) === JSON.stringify(now)) continue;
        if (!touch(row.key, await this.#changeTo(now))) return undefined;
      }
    }
    for (const folder of this.#changes.remove) {
      const cursor = this.#table.cursor(rangeUnder(folder));
      for (let more = await cursor.seek(); more; more = await cursor.next())
        if (this.#isRecord(cursor.key) && !replaced.has(identityOf(cursor.key)) && !touch(cursor.key, {}))
          return undefined;
    }
    // A value that is about to become a folder's own must then be found in that folder, so all of it goes into the delta.
    for (const key of folders) {
      const change = touched.get(key);
      if ((change && !change.amendment) || (await kindOf(this.#table, key)) !== 'value') continue;
      if (!touch(key, { document: change?.document ?? (await this.#documentAt(key)) })) return undefined;
    }
    return touched;
  }

  async #changeTo(document: Document | undefined): Promise<Change> {
    return { document, amendment: document && (await this.#index.amendmentFor(document)) };
  }

  async #buildDelta(touched: Touched, sink: RowSink): Promise<SearchNote> {
    const { settings, statistics, segments } = this.#note;
    const earlier = await this.#earlierDelta(touched);
    const changes = new Map([...touched, ...earlier.amended]);
    const replaced = [...changes.keys()].filter((key) => !changes.get(key)?.amendment);
    const found = await inParallel(replaced, (key) => this.#index.numberOf(key));
    const removed = new Set([...(await this.#index.removed()), ...found.filter((one) => one !== undefined)]);

    const builder = new SegmentBuilder(settings, DELTA, tmpdir());
    try {
      const amendments: Amendment[] = [];
      // Each counts as its own folder's record, since a later update may make it that.
      const inFolders = [...changes, ...earlier.whole].map(([key, change]) => ({
        ...change,
        key: `${key}\0`,
      }));
      for (const { key, document, amendment } of inFolders.sort((a, b) => (a.key < b.key ? -1 : 1))) {
        if (amendment) amendments.push({ record: builder.totals.records, ...amendment });
        if (document) builder.add({ ...document, key, sections: sectionsOf({ document, amendment }) });
      }
      const delta = await builder.finish(statistics, sink, this.#job);
      for (const [key, json] of [
        [AMENDMENTS_KEY, toUtf8(JSON.stringify(amendments))],
        [REMOVED_KEY, postingsOf(removed)],
      ] as const) {
        sink(key, json);
        delta.keys++;
        delta.jsonBytes += json.length;
      }
      const counts = { removed: removed.size, amended: amendments.length };
      return noteOf({ settings, statistics, segments: [segments[MAIN], delta], ...counts });
    } finally {
      builder.close();
    }
  }

  /** The records of the delta that this update leaves as they are. The main segment still has a part of the amended ones. */
  async #earlierDelta(touched: Touched): Promise<{ whole: Touched; amended: Touched }> {
    const numbers = Array.from({ length: this.#note.segments[DELTA]?.records ?? 0 }, (_, record) => record);
    const wasAmended = new Set((await this.#index.amendments()).map(({ record }) => record));
    const earlier: { whole: Touched; amended: Touched } = { whole: new Map(), amended: new Map() };
    await inParallel(numbers, async (record) => {
      const key = await this.#index.keyOf(DELTA, record);
      if (touched.has(key)) return;
      const document = await this.#documentAt(key);
      if (wasAmended.has(record)) earlier.amended.set(key, await this.#changeTo(document));
      else earlier.whole.set(key, { document });
    });
    return earlier;
  }

  async #documentAt(key: EncodedKey): Promise<Document | undefined> {
    const cursor = this.#table.cursor(rangeUnder(key));
    return (await cursor.seek()) ? this.#maker.make(cursor.key, await cursor.value(0)) : undefined;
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

/** Those that go into the delta. */
function sectionsOf({ document, amendment }: Change): Section[] {
  const sections = document?.sections ?? [];
  return amendment ? sections.slice(amendment.first, amendment.first + amendment.count) : sections;
}

function postingsOf(records: Set<number>): Uint8Array {
  const [ids, writer] = [Float64Array.from(records, (record) => record * SECTIONS).sort(), new ByteWriter()];
  writePostings(writer, ids, new Uint8Array(ids.length));
  return writer.view();
}
