// The indexes of one pack or update: those that --index asks for, and those that its input archives bring.
import { isDeepStrictEqual } from 'node:util';
import { type EncodedKey, formatEncoded, holderOf } from '../../../shared/key.ts';
import type { Place } from '../../rows/place.ts';
import type { Fields, InputOptions } from '../options.ts';
import {
  checkOutside,
  type IndexCounts,
  type IndexEntry,
  indexesIn,
  isAnonymous,
  type SecondaryIndex,
  SecondaryKeys,
  whyInNoIndex,
  withIndexes,
} from './secondary-index.ts';

const NO_ENTRIES: readonly IndexEntry[] = [];

export interface IndexFindings {
  used: SecondaryIndex[][];
  isFixed: boolean;
  counts: IndexCounts;
}

export class SecondaryIndexes {
  readonly keys = new SecondaryKeys();
  /** Each table spells the fields in its own way, so there may be a list for each. */
  readonly #used = new Set<SecondaryIndex[]>();
  /** The indexes of the input archives so far. */
  readonly brought: SecondaryIndex[] = [];
  #isFixed = false;

  /** The indexes that records were offered to. */
  get used(): SecondaryIndex[] {
    return [...this.#used].flat();
  }

  /** Those, and the inputs' own indexes that they don't replace. */
  get all(): SecondaryIndex[] {
    const { used } = this;
    return [...used, ...this.brought.filter((index) => !used.some(({ folder }) => folder === index.folder))];
  }

  get findings(): IndexFindings {
    return { used: [...this.#used], isFixed: this.#isFixed, counts: this.keys.counts };
  }

  absorb({ used, isFixed, counts }: IndexFindings): void {
    for (const list of used)
      if (![...this.#used].some((one) => isDeepStrictEqual(one, list))) this.#used.add(list);
    this.#isFixed ||= isFixed;
    this.keys.absorb(counts);
  }

  bring(indexes: SecondaryIndex[]): void {
    this.brought.push(...indexes);
  }

  /** Takes the note of its indexes out of an input's metadata. */
  takeNote(metadata: Uint8Array, prefix: EncodedKey): Uint8Array {
    const noted = indexesIn(metadata, prefix);
    this.bring(noted);
    return noted.length > 0 ? withIndexes(metadata, []) : metadata;
  }

  /** Whether the key is an entry of an input's index that --index is making afresh. */
  remakes(key: EncodedKey, { indexes }: Fields): boolean {
    const brought = this.holding(key);
    return brought !== undefined && !brought.fixed && indexes.some(({ folder }) => folder === brought.folder);
  }

  entriesOf(
    key: EncodedKey | undefined,
    record: Uint8Array,
    fields: Fields,
    place: Place,
  ): readonly IndexEntry[] {
    const { indexes } = fields;
    if (indexes.length === 0) return NO_ENTRIES;
    if (key !== undefined) checkOutside(key, indexes, place);
    if (key !== undefined && this.holding(key)) return NO_ENTRIES;
    this.#used.add(indexes);
    this.#isFixed ||= key === undefined || fields.value !== undefined;
    const entries = this.keys.of(key, record, indexes, place);
    // Such a record would be lost.
    if (key === undefined && entries.length === 0) throw whyInNoIndex(record, indexes, place);
    return entries;
  }

  /** What a pack has to say of its indexes. `isEdited` tells that its keys may differ from any one input's. */
  finish(
    { fields, remove, onDuplicate = 'error' }: InputOptions,
    isEdited: boolean,
  ): { noteIn(metadata: Uint8Array): Uint8Array; warnings: string[] } {
    const collects = onDuplicate === 'collect';
    const isLeft = ({ folder }: SecondaryIndex): boolean => !holderOf(folder, remove);
    const made = (this.#used.size > 0 ? this.used : fields.indexes).filter(isLeft);
    const copied = this.brought.filter(
      (index) => isLeft(index) && !made.some(({ folder }) => folder === index.folder),
    );
    const indexes = [
      ...made.map((index) => ({
        ...index,
        fixed: this.#isFixed || collects || (onDuplicate !== 'error' && isAnonymous(index)),
      })),
      ...copied.map((index) => ({ ...index, fixed: index.fixed || collects })),
    ];
    const stale = (isEdited ? copied : []).map(
      ({ folder }) =>
        `the index ${formatEncoded(folder)} was copied as it was, so it doesn't follow edits, other inputs or --remove; pass its --index to make it afresh`,
    );
    return {
      // Metadata from --meta may be another archive's, with a note that isn't true here.
      noteIn: (metadata) =>
        indexes.length + indexesIn(metadata).length > 0 ? withIndexes(metadata, indexes) : metadata,
      warnings: [...this.keys.warnings(), ...new Set(stale)],
    };
  }

  /** The input's index that has this key as an entry. */
  holding(key: EncodedKey): SecondaryIndex | undefined {
    return this.brought.length > 0 ? this.brought.find(({ folder }) => key.startsWith(folder)) : undefined;
  }
}
