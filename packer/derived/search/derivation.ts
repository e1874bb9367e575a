// Search as derived data: a record's item is its document.

import { toUtf8 } from '../../../shared/bytes.ts';
import { DELTA, MAIN } from '../../../shared/derived/numbering.ts';
import { ALL_STEMMERS } from '../../../shared/derived/search/all-stemmers.ts';
import type { Amendment } from '../../../shared/derived/search/amendments.ts';
import { AMENDMENTS_KEY, cardKey } from '../../../shared/derived/search/keys.ts';
import { addStemmers } from '../../../shared/derived/search/stemmers.ts';
import type { SearchSettings } from '../../../shared/format/search-settings.ts';
import {
  PAGE_FIELD,
  SEARCH_VERSION,
  type SearchStatistics,
  type StoredSearch,
  searchIn,
} from '../../../shared/format/search-settings.ts';
import { identityOf } from '../../../shared/key.ts';
import type { Table } from '../../../shared/table/table.ts';
import type { Derivation } from '../derivation.ts';
import { cardOf } from './card.ts';
import { type Document, DocumentMaker } from './documents.ts';

import { LayerBuilder } from './layer.ts';

/** Statistics that are further off than this are measured again at the next full build. */
const MAX_DRIFT = 0.05;

export async function searchDerivation(settings: SearchSettings): Promise<Derivation<Document>> {
  addStemmers(ALL_STEMMERS);
  // The parsers of pages take a while to load.
  const pages = settings.fields.some(({ name }) => name === PAGE_FIELD)
    ? await import('./page.ts')
    : undefined;
  const maker = new DocumentMaker(settings, pages?.pageIn);
  return {
    isNumbered: true,
    itemOf: (record) => maker.make(identityOf(record.key), record.value()),
    async start(context) {
      const { earlier, similar, isAsked, sink } = context;
      const before = earlier ? (earlier.stored as StoredSearch) : searchIn(similar);
      const state = before?.version === SEARCH_VERSION ? before.state : undefined;
      // While the statistics stay, so do the rows of the records that haven't changed.
      const known = earlier || !state?.hasDrifted ? state?.statistics : undefined;
      const layer = new LayerBuilder(settings, earlier ? DELTA : MAIN, context);
      const amendments: Amendment[] = [];
      const addAmended = async (
        table: Table,
        document: Document,
        record: number,
        main: number,
      ): Promise<number> => {
        const amendment = amendmentOf(document, await cardsOf(table, main));
        if (!amendment) return layer.add(record, document);
        amendments.push({ record, main, ...amendment });
        const { first, count } = amendment;
        return layer.add(record, { ...document, sections: document.sections.slice(first, first + count) });
      };
      return {
        add({ item, number, main }) {
          if (!item) return 0;
          const mayAmend = earlier && main !== undefined && item.sections.length > 1;
          return mayAmend ? addAmended(earlier.table, item, number, main) : layer.add(number, item);
        },
        async finish() {
          if (isAsked) maker.checkFields();
          const statistics = known ?? layer.measured;
          await layer.finish(statistics);
          const hasDrifted = earlier ? state?.hasDrifted : isFarFrom(layer.measured, statistics) || undefined;
          if (amendments.length > 0) sink(AMENDMENTS_KEY, toUtf8(JSON.stringify(amendments)));
          return { state: { statistics, amended: amendments.length, hasDrifted } };
        },
        close: () => layer.close(),
      };
    },
  };
}

function isFarFrom(measured: SearchStatistics, used: SearchStatistics): boolean {
  const [now, then] = [measured, used].map(({ lengths, boost }) => [...lengths, boost]);
  return now.some((number, i) => Math.abs(number - then[i]) > MAX_DRIFT * number);
}

/** Which run of the document's sections differs from those of these cards. Undefined if none of those can be kept. */
function amendmentOf(
  document: Document,
  cards: Uint8Array[],
): Omit<Amendment, 'record' | 'main'> | undefined {
  const { length } = document.sections;
  const isSame = (old: number, now: number): boolean => cardOf(document, now).equals(cards[old]);
  const most = Math.min(cards.length, length - 1);
  let [before, after] = [0, 0];
  while (before < most && isSame(before, before)) before++;
  while (before + after < most && isSame(cards.length - 1 - after, length - 1 - after)) after++;
  // Positions count on through a long text, so that is indexed as a whole.
  while (before > 0 && document.sections[before].depth > 0) before--;
  while (after > 0 && document.sections[length - after].depth > 0) after--;
  if (before + after === 0) return undefined;
  return { first: before, end: cards.length - after, count: length - before - after };
}

async function cardsOf(table: Table, record: number): Promise<Uint8Array[]> {
  const cursor = table
    .unhidden()
    .cursor({ start: cardKey(MAIN, record, 0), end: cardKey(MAIN, record + 1, 0) });
  const cards: Uint8Array[] = [];
  for (let more = await cursor.seek(); more; more = await cursor.next()) cards.push(await cursor.value());
  return cards;
}
