// pds-edge/runtime/search: what the module of an archive with `search` adds.
import * as search from '../../shared/derived/search/search.ts';
import { SEARCHES } from '../start-up/rehearsals.ts';
import type { Queries } from './generated.ts';

export { addStemmers } from '../../shared/derived/search/stemmers.ts';

export const searching: Queries = { code: { search: async () => search }, rehearsal: SEARCHES };
