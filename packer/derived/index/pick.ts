// --pick: the part of a record that an index's entries hold.
import { fromUtf8 } from '../../../shared/bytes.ts';
import { CHAR } from '../../../shared/json/scanner.ts';
import { eachMember } from '../../inputs/json/value.ts';

/**
 * The members of compact JSON that `fields` name, as written and in the record's order. `a.b` is a member of that name,
 * or `b` inside `a`. `found` is told each field that is there.
 */
export function pickedMembers(
  record: Uint8Array,
  fields: string[],
  found: (field: string) => void,
): string[] {
  const members: string[] = [];
  if (record[0] !== CHAR.openBrace) return members;
  eachMember(record, (name, { bytes }) => {
    const inside = fields
      .filter((field) => field.startsWith(`${name}.`))
      .map((field) => field.slice(name.length + 1));
    const inner = inside.length > 0 ? pickedMembers(bytes, inside, (field) => found(`${name}.${field}`)) : [];
    if (fields.includes(name)) {
      found(name);
      members.push(`${JSON.stringify(name)}:${fromUtf8(bytes)}`);
    } else if (inner.length > 0) members.push(`${JSON.stringify(name)}:{${inner}}`);
  });
  return members;
}
