// GET /{archive}/{folder…}?find

import { InputError } from '../../../shared/errors.ts';
import { type Key, printable } from '../../../shared/key.ts';
import { checkChoice, nearest, nearestAdvice } from '../../../shared/options.ts';
import { queryOf, VISITOR_PARAMETERS } from '../../../shared/query/parameters.ts';
import type { FindAnswer, FindQuery } from '../../../shared/query/types.ts';
import { OPERATORS } from '../../../shared/query/where.ts';
import { findJson, listIn, nearFrom } from '../../../shared/query/wire.ts';
import { queryCode } from '../../../shared/reader/query-code.ts';
import type { Table } from '../../../shared/table/table.ts';
import type { Query } from '../http/address.ts';
import type { Reply } from '../http/reply.ts';
import { jsonReply } from '../http/reply.ts';
import type { Exchange } from '../http/respond.ts';
import { respondForFolder } from './folder-query.ts';

const OWN_PARAMETERS = [
  ...VISITOR_PARAMETERS,
  'find',
  'view',
  'key',
  'facets',
  'facetLimit',
  'select',
  'near',
  'within',
];

export function findInFolder(exchange: Exchange): Promise<Reply> {
  return respondForFolder(
    exchange,
    (info) => info.find !== undefined,
    async (table, folder) =>
      jsonReply(...findJson(await findBy(table, queryIn(exchange.address.query, table, folder)))),
  );
}

export function queryIn(query: Query, { info }: Table, folder: Key): FindQuery {
  const parameters = new URLSearchParams(query.entries());
  const names = info.find?.fields.map(({ name }) => name) ?? [];
  for (const name of info.find ? parameters.keys() : []) checkParameter(name, names);
  const [facets, select] = ['facets', 'select'].map((name) => query.getAll(name).flatMap(listIn));
  const [search, near, within] = ['search', 'near', 'within'].map((name) => query.get(name) || undefined);
  return {
    ...(info.find && queryOf(info, parameters, names, OWN_PARAMETERS)),
    ...(search && { search }),
    ...nearFrom(near, within),
    ...(select.length > 0 && { select }),
    folder,
    facets,
    facetLimit: query.wholeNumber('facetLimit'),
  };
}

export async function findBy(table: Table, query: FindQuery): Promise<FindAnswer<Uint8Array>> {
  const { find } = await queryCode('find')();
  return find(table, query);
}

/** An unknown parameter may be anyone's, as `utm_source` is. But one that was plainly meant as a filter must not be lost. */
function checkParameter(parameter: string, fields: string[]): void {
  const [, name = parameter, operator] = /^(.+)\[(\w*)\]$/s.exec(parameter) ?? [];
  if (fields.includes(parameter) || OWN_PARAMETERS.includes(parameter)) return;
  if (operator !== undefined && fields.includes(name))
    checkChoice(`the operator of ${printable(name)}`, operator || undefined, OPERATORS);
  else if (operator !== undefined || (name.length > 3 && nearest(name, [...fields, ...OWN_PARAMETERS])))
    throw new InputError(
      `find has no parameter ${printable(name)}; ${nearestAdvice(name, [...fields, ...OWN_PARAMETERS])}`,
    );
}
