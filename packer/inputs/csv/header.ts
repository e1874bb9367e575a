// Matches a table's header with the columns that the options name.
import { inputError, listNames, type Place, quote } from '../../rows/place.ts';
import type { Fields } from '../options.ts';
import { readingsOf } from '../records/fields.ts';
import type { RowMaker } from '../row-maker.ts';

export interface Column {
  name: string;
  type: 'text' | 'number' | 'json';
  isKey: boolean;
  /** Whether the header has no name for it. Then a record has it only where its cell isn't empty. */
  isUnnamed: boolean;
}

export interface CsvHeader {
  columns: Column[];
  /** The fields that the options name, spelt as this table spells them. */
  fields: Fields;
}

/** A column without a name gets one from its place. */
export function namesOf(cells: string[]): string[] {
  const written = cells.map((name) => name.trim());
  return written.map((name, i) => {
    let own = name || `column${i + 1}`;
    while (!name && written.includes(own)) own += '_';
    return own;
  });
}

export function readHeader(cells: string[], place: Place, maker: RowMaker): CsvHeader {
  const names = [...namesOf(cells), ...maker.options.addedColumns.map(([name]) => name)];
  const twice = names.find((name, i) => names.indexOf(name) !== i);
  if (twice)
    throw inputError(
      place,
      `the header has two columns named ${quote(twice)}; rename one, or name them all with --columns and pass --skip-rows 1`,
    );

  const spelt = (field: string, mayReachInside: boolean): string => {
    const found = mayReachInside ? spellingOfField(names, field) : findColumn(names, field);
    if (found === undefined || !(mayReachInside || names.includes(found)))
      throw inputError(place, `the header has no ${quote(field)} column; it has ${listNames(names)}`);

    return found;
  };
  const { key, value, indexed } = maker.options.fields;
  for (const field of value ? [] : maker.options.derivedFrom) {
    const own = spellingOfField(names, field) ?? field;
    if (own !== field)
      throw inputError(
        place,
        `the header has ${quote(own)}, but \`find\`, search or an index reads ${quote(field)}, and would miss these records; spell the two alike`,
      );
  }
  for (const field of indexed) maker.noteSpelling(field, spelt(field, true));
  const fields = {
    key: key?.map((field) => spelt(field, true)),
    value: value && spelt(value, true),
    indexed,
  };
  const keyColumns = fields.key?.map(
    (field) => readingsOf(field).find(({ name }) => names.includes(name))?.name,
  );
  // A later table needn't have every column that a recipe names.
  const [numbers, jsonColumns] = (['numbers', 'jsonColumns'] as const).map((option) =>
    maker.options[option]
      .filter((field) => !maker.options.inherited.includes(option) || findColumn(names, field) !== undefined)
      .map((field) => spelt(field, false)),
  );
  const columns = names.map(
    (name, i): Column => ({
      name,
      type: numbers.includes(name) ? 'number' : jsonColumns.includes(name) ? 'json' : 'text',
      isKey: keyColumns?.includes(name) ?? false,
      isUnnamed: cells[i]?.trim() === '',
    }),
  );
  return { columns, fields };
}

/** A field that may have modifiers, as the header spells it. */
export function spellingOfField(names: string[], field: string): string | undefined {
  for (const { name } of readingsOf(field)) {
    const found = findColumn(names, name);
    if (found !== undefined) return found + field.slice(name.length);
  }
  return undefined;
}

/**
 * `field` as the header spells it: itself if a column has that name, or else the one name that differs
 * only in case or Unicode form. `a.b` may also reach inside the column `a`.
 */
function findColumn(names: string[], field: string): string | undefined {
  if (names.some((name) => field === name || field.startsWith(`${name}.`))) return field;
  const fold = (text: string): string => text.normalize().toLowerCase();
  const steps = field.split('.');
  const matches = steps.flatMap((_, i) => {
    const column = fold(steps.slice(0, i + 1).join('.'));
    return names
      .filter((name) => fold(name) === column)
      .map((name) => [name, ...steps.slice(i + 1)].join('.'));
  });
  return matches.length === 1 ? matches[0] : undefined;
}
