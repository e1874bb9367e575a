// A search as text, for the HTTP interface and the command.

import { InputError } from '../../errors.ts';
import { type JsonPiece, piecesOfList } from '../../json/pieces.ts';
import { printable } from '../../key.ts';
import { valueOfText } from '../../query/fields.ts';
import type { Table } from '../../table/table.ts';
import type { Scalar } from '../columns/values.ts';
import type { SearchAnswer, SearchOptions } from './types.ts';

/** Each is FIELD:VALUE. Several for one field mean any of those values. */
export function filterFrom(pairs: string[], { info }: Table): SearchOptions['filter'] {
  const filter = new Map<string, Scalar[]>();
  for (const pair of pairs) {
    if (!pair.includes(':'))
      throw new InputError(`a filter is FIELD:VALUE, as in country:BR, not ${printable(pair)}`);
    // A field's name may have a colon too.
    const field = info.find?.fields.findLast(({ name }) => pair.startsWith(`${name}:`));
    const name = field?.name ?? pair.slice(0, pair.indexOf(':'));
    const text = pair.slice(name.length + 1);
    filter.set(name, [...(filter.get(name) ?? []), field ? valueOfText(field, text) : text]);
  }
  return Object.fromEntries(filter);
}

/** The pieces of its JSON text. */
export function answerJson({ results, ...rest }: SearchAnswer<Uint8Array>): JsonPiece[] {
  return piecesOfList(rest, 'results', results);
}
