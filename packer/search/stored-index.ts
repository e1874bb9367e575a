// What an update needs to know of the search index that an archive has.
import type { SearchNote } from '../../shared/format/search-note.ts';
import { parseStored } from '../../shared/json/parse.ts';
import { type EncodedKey, encodeKey } from '../../shared/key.ts';
import { type Amendment, amendmentsIn } from '../../shared/search/amendments.ts';
import { AMENDMENTS_KEY, type Card, cardKey, MAIN, REMOVED_KEY } from '../../shared/search/keys.ts';
import { readPostings, recordOf } from '../../shared/search/postings.ts';
import type { Table, Value } from '../../shared/table/table.ts';
import { cardOf } from './card.ts';
import { type Document, identityOf } from './documents.ts';

const PART = 'a part of the search index';

export class StoredIndex {
  readonly #table: Table;
  readonly #note: SearchNote;
  #removed: Promise<Set<number>> | undefined;

  constructor(table: Table, note: SearchNote) {
    this.#table = table.unhidden();
    this.#note = note;
  }

  /** The main segment's records that are gone. */
  removed(): Promise<Set<number>> {
    this.#removed ??= this.#readRemoved();
    return this.#removed;
  }

  async amendments(): Promise<Amendment[]> {
    return this.#note.amended ? amendmentsIn(parseStored(await this.#bytesAt(AMENDMENTS_KEY), PART), 0) : [];
  }

  async keyOf(segment: number, record: number): Promise<EncodedKey> {
    return encodeKey((parseStored(await this.#bytesAt(cardKey(segment, record, 0)), PART) as Card)[0]);
  }

  /** Records are numbered in the order of their keys, so a binary search of the cards finds one in the main segment. */
  async numberOf(key: EncodedKey): Promise<number | undefined> {
    for (let [low, high] = [0, this.#note.segments[MAIN].records]; low < high; ) {
      const middle = Math.floor((low + high) / 2);
      const found = await this.keyOf(MAIN, middle);
      if (found === key) return middle;
      [low, high] = found < key ? [middle + 1, high] : [low, middle];
    }
    return undefined;
  }

  /** Which run of the document's sections differs from the main segment's. Undefined if none of those can be kept. */
  async amendmentFor(document: Document): Promise<Omit<Amendment, 'record'> | undefined> {
    const { length } = document.sections;
    const main = length > 1 ? await this.numberOf(identityOf(document.key)) : undefined;
    if (main === undefined || (await this.removed()).has(main)) return undefined;
    const cards = await this.#cardsOf(main);
    const isSame = (old: number, now: number): boolean => cardOf(document, now).equals(cards[old]);
    // The delta must get a section, since that is where it has the record's key.
    const most = Math.min(cards.length, length - 1);
    let [before, after] = [0, 0];
    while (before < most && isSame(before, before)) before++;
    while (before + after < most && isSame(cards.length - 1 - after, length - 1 - after)) after++;
    if (before + after === 0) return undefined;
    return { main, first: before, end: cards.length - after, count: length - before - after };
  }

  async #cardsOf(record: number): Promise<Uint8Array[]> {
    const cursor = this.#table.cursor({ start: cardKey(MAIN, record, 0), end: cardKey(MAIN, record + 1, 0) });
    const cards: Uint8Array[] = [];
    for (let more = await cursor.seek(); more; more = await cursor.next()) cards.push(await cursor.value());
    return cards;
  }

  async #readRemoved(): Promise<Set<number>> {
    const ids = this.#note.removed > 0 ? readPostings(await this.#bytesAt(REMOVED_KEY)).ids : [];
    return new Set(Array.from(ids, recordOf));
  }

  async #bytesAt(key: EncodedKey): Promise<Uint8Array> {
    return ((await this.#table.get(key)) as Value).bytes;
  }
}
