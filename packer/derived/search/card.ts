// Makes a section's card, which is what a result shows.
import { toUtf8 } from '../../../shared/bytes.ts';
import type { Card } from '../../../shared/derived/search/keys.ts';
import { checksum } from '../../../shared/format/checksum.ts';
import { decodeKey } from '../../../shared/key.ts';
import type { Document } from './documents.ts';

/**
 * In a record of several sections, a card ends in a checksum of whatever else decides the section's postings. So an
 * update knows that a section is indexed rightly if its card is the same, and so are those of the sections that it goes on from.
 */
export function cardOf({ key, title, sections, boost }: Document, position: number): Buffer {
  const { anchor, heading, depth, texts, shown } = sections[position];
  const card: Card = [decodeKey(key), title, anchor, heading, shown];
  if (sections.length > 1) {
    const slots = texts.map(({ text, slot, goesOn }) => [slot, goesOn, text === shown ? 0 : text]);
    card.push(checksum(toUtf8(JSON.stringify([slots, depth, boost]))));
  }
  return Buffer.from(JSON.stringify(card));
}
