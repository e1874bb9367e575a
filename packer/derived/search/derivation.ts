// Search as derived data: a record's item is its document.

import { toUtf8 } from '../../../shared/bytes.ts';
import { DELTA, MAIN } from '../../../shared/derived/numbering.ts';
import type { Amendment } from '../../../shared/derived/search/amendments.ts';
import { AMENDMENTS_KEY, cardKey } from '../../../shared/derived/search/keys.ts';
import type { SearchSettings, SearchState } from '../../../shared/format/search-settings.ts';
import { type SearchStatistics, searchIn } from '../../../shared/format/search-settings.ts';
import { identityOf } from '../../../shared/key.ts';
import type { Table } from '../../../shared/table/table.ts';
import type { Derivation } from '../derivation.ts';
import { cardOf } from './card.ts';
import { type Document, DocumentMaker } from './documents.ts';
import { stemmerFor } from './languages.ts';
import { LayerBuilder } from './layer.ts';

/** Statistics that are further off than this are measured again at the next full build. */
const MAX_DRIFT = 0.05;

export function searchDerivation(settings: SearchSettings): Derivation<Document> {
  const maker = new DocumentMaker(settings);
  return {
    isNumbered: true,
    itemOf: (record) => maker.make(identityOf(record.key), record.value()),
    async start({ earlier, similar, isAsked, sink, temporaryFolder, job }) {
      const state = (earlier?.stored ?? searchIn(similar))?.state as SearchState | undefined;
      // With the statistics at hand, documents needn't wait in a file until all have been measured.
      const known = earlier || !state?.hasDrifted ? state?.statistics : undefined;
      const languages = settings.locales?.map(([, language]) => language) ?? [settings.language];
      const stemmers = new Map(
        await Promise.all(languages.map(async (one) => [one, await stemmerFor(one)] as const)),
      );
      const layer = new LayerBuilder(settings, earlier ? DELTA : MAIN, stemmers, {
        known,
        sink,
        temporaryFolder,
      });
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
          await layer.finish(job);
          const statistics = known ?? layer.measured;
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
