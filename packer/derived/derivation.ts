// What a kind of derived data must give. A writer knows no more of it than this.

import type { Derived, Manifest, Spec } from '../../shared/format/manifest.ts';
import type { EncodedKey } from '../../shared/key.ts';
import type { Table } from '../../shared/table/table.ts';
import type { Job } from '../job.ts';
import type { DuplicatePolicy } from '../rows/duplicates.ts';
import type { Row } from '../rows/merge.ts';

export type SourceRecord = Pick<Row, 'key' | 'place' | 'sequence' | 'value'>;

/** Gives records in the order of their keys. It waits for `take` only where that gives a promise. */
export type EachRecord = (take: (record: SourceRecord) => Promise<void> | undefined) => Promise<void>;

/** Takes rows in any order. The bytes are good only during the call, and none at all remove the key. */
export type RowSink = (key: EncodedKey, json: Uint8Array) => void;

export interface Derivation<Item = unknown> {
  /**
   * Whether its rows name records by their numbers. If so, each layer has a folder, and an update builds the delta's anew.
   * If not, an update gives it only the records that change, and its rows join the old ones.
   */
  isNumbered: boolean;
  /** What it takes of a record, if anything. While that stays the same, a record needn't move to the delta. */
  itemOf(record: SourceRecord): Item | undefined;
  /** Whether two items give the same rows. By default, they must be deeply equal. */
  isSame?(before: Item, after: Item): boolean;
  start(context: LayerContext): Promise<Builder<Item>>;
}

export interface Builder<Item = unknown> {
  /** Records come in the order of their keys. This gives the length of the text that it has taken. */
  add(record: LayerRecord<Item>): number | Promise<number>;
  /** Gives nothing if the change needs a full build. */
  finish(): Promise<{ state?: unknown; warnings?: string[] } | undefined>;
  close(): void;
}

export interface LayerRecord<Item> {
  item: Item | undefined;
  /** Its number in its layer. */
  number: number;
  /** In an update: its number in the main layer, if it has one, or for rows without numbers, its item until now. */
  main?: number;
  before?: Item;
}

export interface DeriveContext {
  /** What the user has just asked for. Only there is a field that no record has likely to be misspelt. */
  asked: Spec[];
  /** For two records that have one second key. */
  policy: DuplicatePolicy;
  /** Visits each archive that records are taken from. */
  eachSource(visit: (table: Table) => Promise<void>): Promise<void>;
  /** A linked file that no source need have, as the value to store. */
  fileNamed?(name: string): Promise<Uint8Array | undefined>;
  /** The manifest of an archive that has mostly the same records. */
  similar?: Manifest;
  temporaryFolder: string;
  job: Job;
}

export interface LayerContext extends DeriveContext {
  isAsked: boolean;
  /** Set for a full build of a dense archive, in which a record can be read by its number. */
  isDense?: boolean;
  sink: RowSink;
  /** For an update: the archive, and what its manifest says of this data. */
  earlier?: { table: Table; stored: Derived };
}

export function jsonBytesOf(value: unknown): Uint8Array {
  return Buffer.from(JSON.stringify(value));
}
