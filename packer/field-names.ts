// An option that names fields: in an array, with commas between them, or both.
import { InputError } from '../shared/errors.ts';
import { printable } from '../shared/key.ts';

/** Any string. Written so, it makes a config keep each name as a type of its own. */
export type FieldName = '' | (string & {});

export function namesIn(flag: string, given: string | readonly string[]): string[] {
  const list = [given].flat();
  if (list.some((name) => typeof name !== 'string' || name.trim() === ''))
    throw new InputError(`${flag} takes the names of fields`);
  const names = list.flatMap((text) => text.split(',')).map((name) => name.trim());
  return [...new Set(names.filter(Boolean))];
}

export function unusedFieldWarning(option: string, field: string): string {
  return `no record has the field ${printable(field)}, which \`${option}\` names; check its spelling, and that the schema keeps it`;
}
