// `with`: puts the records that a field's keys lead to in the place of those.
import { InputError, KeyNotFoundError } from '../errors.ts';
import { itemsAt, mapAt } from '../json/path.ts';
import { printable } from '../key.ts';
import { nearestAdvice } from '../options.ts';
import type { Archive } from './archive.ts';

/** For each field that holds keys, the function that opens their archive. */
export type ReferenceOpeners = readonly (readonly [
  field: string,
  open: (locale: string | undefined) => Promise<Pick<Archive, 'getMany'>>,
])[];

/** It is checked before anything is read. */
export function joinerFor(
  fields: unknown,
  references: ReferenceOpeners,
  locale: string | undefined,
): <T>(values: T[]) => Promise<T[]> {
  if (!Array.isArray(fields))
    throw new InputError("with takes an array of fields, as in { with: ['data.author'] }");
  const wanted = [...new Set(fields)].map((field) => {
    const found = references.find(([name]) => name === field);
    if (found) return found;
    const advice =
      references.length > 0
        ? nearestAdvice(
            String(field),
            references.map(([name]) => name),
          )
        : 'set `references` in the config, and open the archive through its module';
    throw new InputError(`${printable(String(field))} is no reference; ${advice}`);
  });
  return async <T>(values: T[]) => {
    const found = await Promise.all(
      wanted.map(async ([field, open]) => {
        const keys = [...new Set(itemsAt(values, field).map(String))];
        // An id such as `@scope/name` may be one segment, and not a path.
        const slashed = keys.filter((key) => key.includes('/'));
        const asked = [...keys, ...slashed.map((key) => [key])];
        const given = keys.length > 0 ? await (await open(locale)).getMany(asked) : [];
        const whole = new Map(slashed.map((key, i) => [key, given[keys.length + i]]));
        const records = keys.map((key, i) => (given[i] === undefined ? whole.get(key) : given[i]));
        const lost = keys.find((_, i) => records[i] === undefined);
        if (lost !== undefined)
          throw new KeyNotFoundError(
            `${printable(field)} refers to ${printable(lost)}, which its archive no longer has`,
          );
        return new Map(keys.map((key, i) => [key, records[i]]));
      }),
    );
    return wanted.reduce(
      (all, [field], i) => mapAt(all, field, (key) => found[i].get(String(key))) as T[],
      values,
    );
  };
}
