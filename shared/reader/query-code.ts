// The code of search and of `find` is large, so each entry of the package adds what its archives may need.
import { InputError } from '../errors.ts';

export interface QueryCode {
  search(): Promise<typeof import('../derived/search/search.ts')>;
  find(): Promise<typeof import('../query/find.ts')>;
  filter(): Promise<typeof import('../query/search-filter.ts')>;
  queryOf: typeof import('../query/parameters.ts').queryOf;
}

const OPTIONS = { search: 'search', find: 'find', filter: 'find or searchFilter', queryOf: 'find' };
const added: Partial<QueryCode> = {};

export function addQueryCode(more: Partial<QueryCode>): void {
  Object.assign(added, more);
}

export function queryCode<Name extends keyof QueryCode>(name: Name): QueryCode[Name] {
  const code: QueryCode[Name] | undefined = (added as QueryCode)[name];
  if (code) return code;
  throw new InputError(`${name} needs the option ${OPTIONS[name]} in the archive's config`);
}
