// pds-edge/runtime/find: what the module of an archive with columns adds.
import * as find from '../../shared/query/find.ts';
import { queryOf } from '../../shared/query/parameters.ts';
import * as filter from '../../shared/query/search-filter.ts';
import { LISTINGS } from '../start-up/rehearsals.ts';
import type { Queries } from './generated.ts';

export const finding: Queries = {
  code: { find: async () => find, filter: async () => filter, queryOf },
  rehearsal: LISTINGS,
};
