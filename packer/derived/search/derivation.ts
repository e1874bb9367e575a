// Search as derived data: a record's item is its document.

import { toUtf8 } from '../../../shared/bytes.ts';
import { DELTA, MAIN } from '../../../shared/derived/numbering.ts';
import type { Amendment } from '../../../shared/derived/search/amendments.ts';
import { AMENDMENTS_KEY, cardKey } from '../../../shared/derived/search/keys.ts';
import type { SearchSettings, SearchState } from '../../../shared/format/search-settings.ts';
import { identityOf } from '../../../shared/key.ts';
import type { Table } from '../../../shared/table/table.ts';
import type { Derivation } from '../derivation.ts';
import { cardOf } from './card.ts';
import { type Document, DocumentMaker } from './documents.ts';
import { LayerBuilder } from './layer.ts';

export function searchDerivation(settings: SearchSettings): Derivation<Document> {
  const maker = new DocumentMaker(settings);
  return {
    isNumbered: true,
    itemOf: (record) => maker.make(identityOf(record.key), record.value()),
    async start({ earlier, isAsked, temporaryFolder, job }) {
      const layer = new LayerBuilder(settings, earlier ? DELTA : MAIN, temporaryFolder);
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
        async finish(sink) {
          if (isAsked) maker.checkFields();
          const { statistics } = (earlier?.stored.state as SearchState | undefined) ?? layer;
          await layer.finish(statistics, sink, job);
          if (amendments.length > 0) sink(AMENDMENTS_KEY, toUtf8(JSON.stringify(amendments)));
          return { state: { statistics, amended: amendments.length } };
        },
        close: () => layer.close(),
      };
    },
  };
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
