// The part of a record that some fields name.
import { fromUtf8 } from '../bytes.ts';
import { CHAR, JsonScanner } from './scanner.ts';

/**
 * The members that `fields` name, as they are written and in the record's order. `a.b` is a member of that name, or `b` inside
 * `a`, or inside each item of `a`. `found` is told each field that is there.
 */
export function pickedMembers(
  record: Uint8Array,
  fields: string[],
  found?: (field: string) => void,
): string[] {
  const [scanner, members] = [new JsonScanner(record), [] as string[]];
  if (scanner.peek() !== CHAR.openBrace) return members;
  scanner.eachMember((name) => {
    const bytes = record.subarray(scanner.skipValue(), scanner.at);
    const inside = fields
      .filter((field) => field.startsWith(`${name}.`))
      .map((field) => field.slice(name.length + 1));
    const inner =
      inside.length > 0 ? pickedInside(bytes, inside, (field) => found?.(`${name}.${field}`)) : undefined;
    if (fields.includes(name)) found?.(name);
    const text = fields.includes(name) ? fromUtf8(bytes) : inner;
    if (text) members.push(`${JSON.stringify(name)}:${text}`);
  });
  return members;
}

function pickedInside(
  json: Uint8Array,
  fields: string[],
  found: (field: string) => void,
): string | undefined {
  if (json[0] !== CHAR.openBracket) {
    const members = pickedMembers(json, fields, found);
    return members.length > 0 ? `{${members}}` : undefined;
  }
  const [scanner, items] = [new JsonScanner(json), [] as string[]];
  scanner.expect(CHAR.openBracket);
  for (let isFirst = true; scanner.hasNext(CHAR.closeBracket, isFirst); isFirst = false)
    items.push(`{${pickedMembers(json.subarray(scanner.skipValue(), scanner.at), fields, found)}}`);
  return `[${items}]`;
}
