// For an entry that may open any archive. A page or a Worker loads each part only when it is first asked for.
import { once } from '../once.ts';
import { queryOf } from '../query/parameters.ts';
import type { QueryCode } from './query-code.ts';

export const ALL_QUERY_CODE: QueryCode = {
  search: once(() => import('../derived/search/search.ts')),
  find: once(() => import('../query/find.ts')),
  filter: once(() => import('../query/search-filter.ts')),
  queryOf,
};
