// An archive with search keeps its index as ordinary keys in one reserved folder, and a note about that right behind its
// root page, as JSON in a zstd skippable frame. Readers that don't know the note pass over it. A writer that doesn't know it
// makes a new root without it, so an index that has gone stale can't answer.
import { concat, dataViewOf, fromUtf8, toUtf8 } from '../bytes.ts';
import { CorruptArchiveError } from '../errors.ts';
import { encodeKey } from '../key.ts';
import { firstFrame } from '../zstd/codec.ts';
import { uint32 } from './layout.ts';

/** It sorts after any key that a person would write. */
export const SEARCH_FOLDER = encodeKey([`${'\u{10ffff}'.repeat(4)}pds:search`]);
/** Of the index's format, its tokeniser and its weights together. */
export const SEARCH_VERSION = 1;
const SKIPPABLE_FRAME = 0x184d2a5e;
/** The root lies this near the end. */
const NOTE_REACH = 64 * 1024;

export interface SearchSettings {
  /** The first is the title. */
  fields: { name: string; weight: number }[];
  language: string;
  boost?: string;
  filters: string[];
}

/** What decides the weights. It stays as it is until the main segment is built again. */
export interface SearchStatistics {
  /** For each kind of text in a section, its average length. */
  lengths: number[];
  /** The mean of the logarithms of the boosts. */
  boost: number;
}

/** A segment is an index of some of the records. */
export interface Segment {
  records: number;
  /** The length of their text. */
  textLength: number;
  /** Its own keys, and their JSON text. */
  keys: number;
  jsonBytes: number;
}

export interface SearchNote {
  version: number;
  /** The keys in the reserved folder, and their JSON text. Every version has these. */
  keys: number;
  jsonBytes: number;
  settings: SearchSettings;
  statistics: SearchStatistics;
  /** The main segment, and after an update the delta: the records that have changed since. */
  segments: Segment[];
  /** How many of the main segment's records have changed or gone. */
  removed: number;
  /** How many of the delta's records replace only some sections of one of those. */
  amended?: number;
}

export function recordsIn({ segments, removed, amended = 0 }: SearchNote): number {
  return segments.reduce((sum, { records }) => sum + records, 0) - removed - amended;
}

export function encodeSearchNote(note: SearchNote | undefined): Uint8Array {
  if (!note) return new Uint8Array();
  const json = toUtf8(JSON.stringify(note));
  return concat([uint32(SKIPPABLE_FRAME), uint32(json.length), json]);
}

/** `root` is the root page as it is stored. */
export function searchNoteIn(root: Uint8Array): SearchNote | undefined {
  const rest = root.subarray(firstFrame(root, 'a page').bytes.length);
  if (rest.length < 8 || dataViewOf(rest).getUint32(0, true) !== SKIPPABLE_FRAME) return undefined;
  try {
    const note = JSON.parse(fromUtf8(rest.subarray(8, 8 + dataViewOf(rest).getUint32(4, true))));
    if ([note.keys, note.jsonBytes].every(isCount) && (note.version !== SEARCH_VERSION || isSound(note)))
      return note;
  } catch {
    // Reported below.
  }
  throw new CorruptArchiveError('the note about search is malformed');
}

/** A guess from an archive's or a head's last bytes, without opening it. */
export function mayHaveSearchNote(bytes: Uint8Array): boolean {
  const [view, first] = [dataViewOf(bytes), SKIPPABLE_FRAME & 255];
  for (
    let at = bytes.indexOf(first, -NOTE_REACH);
    at >= 0 && at + 4 <= bytes.length;
    at = bytes.indexOf(first, at + 1)
  )
    if (view.getUint32(at, true) === SKIPPABLE_FRAME) return true;
  return false;
}

function isSound({ settings, statistics, segments, removed, amended = 0 }: SearchNote): boolean {
  return (
    typeof settings.language === 'string' &&
    settings.filters.every((name) => typeof name === 'string') &&
    settings.fields.every(({ name, weight }) => typeof name === 'string' && weight > 0) &&
    [...statistics.lengths, statistics.boost].every(Number.isFinite) &&
    [1, 2].includes(segments.length) &&
    segments.every(({ records, textLength, keys, jsonBytes }) =>
      [records, textLength, keys, jsonBytes, removed, amended].every(isCount),
    )
  );
}

function isCount(value: number): boolean {
  return Number.isSafeInteger(value) && value >= 0;
}
