// Builds a whole search index, from an archive's records in order.
import { toUtf8 } from '../../shared/bytes.ts';
import { InputError } from '../../shared/errors.ts';
import {
  SEARCH_FOLDER,
  SEARCH_VERSION,
  type SearchNote,
  type SearchSettings,
  type Segment,
} from '../../shared/format/search-note.ts';
import { type EncodedKey, formatEncoded } from '../../shared/key.ts';
import { MAIN, SETTINGS_KEY } from '../../shared/search/keys.ts';
import type { Job } from '../job.ts';
import { DocumentMaker } from './documents.ts';
import { type RowSink, SegmentBuilder } from './segment.ts';

export interface SearchPlan {
  settings: SearchSettings;
  /** Whether the user has just named the fields. Settings that come from an archive may outlast its last record with a field. */
  isAsked: boolean;
}

export interface IndexContext {
  /** The folders of second keys, whose entries only repeat records. */
  skipped: EncodedKey[];
  temporaryFolder: string;
  job: Job;
}

export interface StoredRecord {
  key: EncodedKey;
  value(): Uint8Array;
}

/** `sink` is first called after the last record has been read. */
export async function buildIndex(
  records: Iterable<StoredRecord> | AsyncIterable<StoredRecord>,
  { settings, isAsked }: SearchPlan,
  sink: RowSink,
  { skipped, temporaryFolder, job }: IndexContext,
): Promise<SearchNote> {
  const [maker, builder] = [new DocumentMaker(settings), new SegmentBuilder(settings, MAIN, temporaryFolder)];
  try {
    job.begin('indexing');
    for await (const record of records) {
      checkBeforeIndex(record.key);
      const document = skipped.some((folder) => record.key.startsWith(folder))
        ? undefined
        : maker.make(record.key, record.value());
      if (document) builder.add(document);
      await job.advance(1);
    }
    if (isAsked) maker.checkFields();
    const { statistics } = builder;
    const main = await builder.finish(statistics, sink, job);
    sink(SETTINGS_KEY, settingsJson(settings));
    return noteOf({ settings, statistics, segments: [main], removed: 0 });
  } finally {
    builder.close();
  }
}

/** Adds up the keys of the segments, and the one that holds the settings. */
export function noteOf(
  parts: Pick<SearchNote, 'settings' | 'statistics' | 'segments' | 'removed' | 'amended'>,
): SearchNote {
  const { settings, statistics, segments, removed, amended } = parts;
  const sum = (name: keyof Segment, more: number): number =>
    segments.reduce((total, segment) => total + segment[name], more);
  const totals = { keys: sum('keys', 1), jsonBytes: sum('jsonBytes', settingsJson(settings).length) };
  return { version: SEARCH_VERSION, ...totals, settings, statistics, segments, removed, amended };
}

/** Readers hide every key from the index's folder on. */
export function checkBeforeIndex(key: EncodedKey): void {
  if (key >= SEARCH_FOLDER)
    throw new InputError(
      `the key ${formatEncoded(key)} sorts after the folder that is reserved for search; rename it`,
      'invalid_key',
    );
}

function settingsJson(settings: SearchSettings): Uint8Array {
  return toUtf8(JSON.stringify(settings));
}
