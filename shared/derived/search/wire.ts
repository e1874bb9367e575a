// A search as text, for the HTTP interface and the command.
import { InputError } from '../../errors.ts';
import { printable } from '../../key.ts';
import type { Table } from '../../table/table.ts';
import type { SearchAnswer, SearchOptions } from './types.ts';

/** Each is FIELD:VALUE. Several for one field mean any of those values. */
export function filterFrom(pairs: string[], { info }: Table): SearchOptions['filter'] {
  const filter = new Map<string, string[]>();
  for (const pair of pairs) {
    if (!pair.includes(':'))
      throw new InputError(`a filter is FIELD:VALUE, as in country:BR, not ${printable(pair)}`);
    // A field's name may have a colon too.
    const field =
      info.search?.filters.findLast((name) => pair.startsWith(`${name}:`)) ??
      pair.slice(0, pair.indexOf(':'));
    filter.set(field, [...(filter.get(field) ?? []), pair.slice(field.length + 1)]);
  }
  return Object.fromEntries(filter);
}

/** The pieces of its JSON text. Stored values go in as bytes, so that they keep every digit. */
export function answerJson({ results, ...rest }: SearchAnswer<Uint8Array>): (string | Uint8Array)[] {
  const pieces = results.flatMap(({ value, ...result }, i) => {
    const text = (i > 0 ? ',' : '') + JSON.stringify(result);
    return value ? [`${text.slice(0, -1)},"value":`, value, '}'] : text;
  });
  return [`${JSON.stringify(rest).slice(0, -1)},"results":[`, ...pieces, ']}'];
}
