// What results show: from their sections' cards or, for short records, from the records themselves.
import { FieldReader } from '../../json/field-reader.ts';
import { parseStored } from '../../json/parse.ts';
import { decodeKey } from '../../key.ts';
import { Ranks } from '../columns/ranks.ts';
import { DELTA, MAIN } from '../numbering.ts';
import { storedIdOf } from './amendments.ts';
import type { IndexReader } from './index-reader.ts';
import { type Card, cardKey } from './keys.ts';
import { malformed } from './numbers.ts';
import { type Postings, recordOf, SECTIONS, WHOLE_RECORD } from './postings.ts';
import { isShown, shownWith, textIn, titleOf } from './record-text.ts';
import type { Scored } from './scorer.ts';
import { Marker } from './snippet.ts';
import type { SearchResult } from './types.ts';

/** `positions` are those of the results among the postings. */
export async function resultsAt(
  positions: number[],
  { ids, scores }: Postings,
  words: Scored[],
  index: IndexReader,
): Promise<SearchResult<never>[]> {
  const chosen = positions.map((position) => ids[position]);
  const isWhole = (id: number): boolean => id % SECTIONS === WHOLE_RECORD;
  const [made, stored] = await Promise.all([
    cardsOfRecords(chosen.filter(isWhole).map(recordOf), index),
    storedCards(
      chosen.filter((id) => !isWhole(id)),
      index,
    ),
  ]);
  const marker = new Marker(words);
  return chosen.map((id, i) => {
    const [key, title, anchor, heading, text] = (isWhole(id) ? made : stored).shift() as Card;
    return {
      key,
      score: Number(scores[positions[i]].toPrecision(5)),
      title,
      anchor,
      heading,
      snippet: marker.snippetOf(text),
      titleParts: marker.partsOf(title),
      headingParts: marker.partsOf(heading),
    };
  });
}

async function storedCards(ids: number[], { table, numbering, amendments }: IndexReader): Promise<Card[]> {
  const keys = ids.map((given) => {
    const id = storedIdOf(given, amendments);
    const layer = recordOf(id) < numbering.firstOf(DELTA) ? MAIN : DELTA;
    return cardKey(layer, recordOf(id) - numbering.firstOf(layer), id % SECTIONS);
  });
  return (await table.unhidden().getMany(keys)).map((json) => {
    const card = json && parseStored(json, 'a part of the search index');
    const [key, ...texts] = Array.isArray(card) ? card.slice(0, 5) : [];
    if (
      Array.isArray(key) &&
      key.length > 0 &&
      texts.length === 4 &&
      [...key, ...texts].every((text) => typeof text === 'string')
    )
      return card as Card;
    throw malformed();
  });
}

async function cardsOfRecords(numbers: number[], { table, numbering, stored }: IndexReader): Promise<Card[]> {
  if (numbers.length === 0) return [];
  const count = numbering.firstOf(DELTA);
  if (!table.info.dense || numbers.some((number) => number >= count)) throw malformed();
  const ranks = new Ranks(count, await numbering.gone(), await numbering.places());
  const names = stored.settings.fields.map(({ name }) => name);
  const reader = new FieldReader(names);
  return (await table.recordsAt(numbers.map((number) => ranks.rankOf(number)))).map(({ key, json }) => {
    reader.read(json);
    const texts = names.map((name) => textIn(reader.slotOf(name), json));
    const shown = texts.filter((text, i) => isShown(text, i, names.length)).reduce(shownWith, '');
    return [decodeKey(key), titleOf(texts[0]), '', '', shown];
  });
}
