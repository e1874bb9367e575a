// An option that names fields: in an array, with commas between them, or both.
import { InputError } from '../shared/errors.ts';

/** Any string. Written so, it makes a config keep each name as a type of its own. */
export type FieldName = '' | (string & {});

export function namesIn(flag: string, given: string | readonly string[]): string[] {
  const list = [given].flat();
  if (list.some((name) => typeof name !== 'string' || name.trim() === ''))
    throw new InputError(`${flag} takes the names of fields`);
  const names = list.flatMap((text) => text.split(',')).map((name) => name.trim());
  return [...new Set(names.filter(Boolean))];
}
