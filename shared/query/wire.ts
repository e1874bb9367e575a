// A query as text, for the HTTP interface and the command.

import { InputError } from '../errors.ts';
import { type JsonPiece, piecesOfList } from '../json/pieces.ts';
import { shown, valueOfText } from './fields.ts';
import type { FindAnswer, Near } from './types.ts';

/** Names with commas between them. */
export function listIn(text: string): string[] {
  return text
    .split(',')
    .map((name) => name.trim())
    .filter(Boolean);
}

/** From LAT,LON and a number of metres. */
export function nearFrom(place: string | undefined, within: string | undefined): { near?: Near } {
  if (place === undefined && within !== undefined)
    throw new InputError('within needs near, as in 48.86,2.35');
  if (place === undefined) return {};
  const numberIn = (name: string, text: string): number =>
    valueOfText({ name, kind: 'number' }, text) as number;
  const parts = place.split(',');
  if (parts.length !== 2)
    throw new InputError(`near takes a latitude and a longitude, as in 48.86,2.35, not ${shown(place)}`);
  const [lat, lon] = parts.map((part) => numberIn('near', part));
  return { near: { lat, lon, ...(within !== undefined && { within: numberIn('within', within) }) } };
}

export function findJson({ items, ...rest }: FindAnswer<Uint8Array>): JsonPiece[] {
  return piecesOfList(rest, 'items', items);
}
