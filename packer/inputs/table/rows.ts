// Turns a table's rows into records: each becomes an object of its cells.
import { InputError } from '../../../shared/errors.ts';
import { formatCount, MiB } from '../../../shared/limits.ts';
import { formatPlace, inputError, type Place, quote, wholeOf } from '../../rows/place.ts';
import type { Importer } from '../importer.ts';
import { wholeValue } from '../json/value.ts';
import { addRecord } from '../records/record.ts';
import type { Column, Header } from './header.ts';
import { NumberReader } from './numbers.ts';

/** The first rows wait until they hold this many characters, so that their numbers can show the decimal mark. */
const PREVIEW_CHARACTERS = MiB;
const TOTAL =
  /^((grand|sub)[ -]?)?(totals?|totale|totaal|totalt|total g[ée]n[ée]ral|sum|summe|summa|suma|gesamt(ergebnis|summe)?|razem|итого|всего|合計|合计|总计|합계)\s*:?$/i;

interface Row {
  cells: string[];
  place: Place;
}

export class Rows {
  readonly #header: Header;
  readonly #importer: Importer;
  readonly #numbers: NumberReader;
  #preview: Row[] | undefined = [];
  #previewed = 0;
  #last: Row | undefined;

  constructor(header: Header, delimiter: string, importer: Importer) {
    this.#header = header;
    this.#importer = importer;
    this.#numbers = new NumberReader(importer, delimiter);
  }

  add(cells: string[], place: Place): void {
    if (cells.every(isBlank)) return;
    this.#checkWidth(cells, place);
    if (this.#repeatsHeader(cells, place)) return;
    this.#last = { cells, place };
    if (!this.#preview) {
      this.#store(this.#last);
      return;
    }
    this.#preview.push(this.#last);
    for (const [i, { type }] of this.#header.columns.entries()) {
      if (type === 'number') this.#numbers.observe(cells[i].trim(), place);
      this.#previewed += cells[i].length + 1;
    }
    if (this.#previewed >= PREVIEW_CHARACTERS) this.#endPreview();
  }

  finish(): void {
    this.#endPreview();
    const total = this.#last && this.#totalIn(this.#last.cells);
    if (!this.#last || !total) return;
    this.#importer.warn(
      `total ${this.#last.place.origin}`,
      `${formatPlace(this.#last.place)}: the last row, ${quote(total)}, looks like a sum, and was packed as a record; --remove leaves a key out`,
    );
  }

  #endPreview(): void {
    for (const row of this.#preview ?? []) this.#store(row);
    this.#preview = undefined;
  }

  #checkWidth(cells: string[], place: Place): void {
    const { length } = this.#header.columns;
    if (cells.length >= length && cells.slice(length).every(isBlank)) return;
    const names = this.#importer.options.columns ? '--columns names' : 'the header has';
    throw inputError(place, `the row has ${formatCount(cells.length, 'cell')}, but ${names} ${length}`);
  }

  /** Joined files repeat their header. With a single column, such a row may as well be a record. */
  #repeatsHeader(cells: string[], place: Place): boolean {
    const { columns } = this.#header;
    if (!columns.every(({ name }, i) => cells[i].trim() === name)) return false;
    const outcome = columns.length > 1 ? 'skipped' : 'packed as a record';
    this.#importer.warn(
      `repeat ${place.origin}`,
      `${formatPlace(place)}: this row is the same as the header, and was ${outcome}`,
    );
    return columns.length > 1;
  }

  /** The word of a spreadsheet's total row, whose other cells are empty or numbers. */
  #totalIn(cells: string[]): string | undefined {
    const words = cells.map((cell) => cell.trim()).filter((cell) => /\p{L}/u.test(cell));
    return cells.length > 1 && words.length === 1 && TOTAL.test(words[0]) ? words[0] : undefined;
  }

  #store({ cells, place }: Row): void {
    const members: string[] = [];
    for (const [i, column] of this.#header.columns.entries()) {
      if (column.isKey) this.#checkKeyCell(column, cells, i, place);
      if (column.name !== '')
        members.push(`${JSON.stringify(column.name)}:${this.#encode(column, cells[i], place)}`);
      else if (!isBlank(cells[i]))
        throw inputError(place, `column ${i + 1} holds ${quote(cells[i])} but has no name in the header`);
    }
    const record = wholeValue(Buffer.from(`{${members.join(',')}}`), place);
    addRecord(this.#importer, record, place, this.#header.fields);
  }

  #checkKeyCell({ name, type }: Column, cells: string[], i: number, place: Place): void {
    if (isBlank(cells[i])) {
      const hint = this.#totalIn(cells) ? '; the row looks like a sum, so delete it' : '';
      throw inputError(place, `the key column ${quote(name)} is empty${hint}`, 'invalid_key');
    }
    if (cells[i] !== cells[i].trim() && type !== 'number') {
      this.#importer.warn(
        'spaces',
        `${formatPlace(place)}: the key ${quote(cells[i])} keeps the spaces around it`,
      );
    }
  }

  #encode({ name, type }: Column, cell: string, place: Place): string {
    if (type === 'text') return JSON.stringify(cell);
    if (isBlank(cell)) return 'null';
    if (type === 'number') return this.#numbers.read(cell.trim(), name, place);
    try {
      wholeValue(Buffer.from(cell), wholeOf('cell'));
      return cell;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      throw inputError(place, `${quote(cell)} in the column ${quote(name)} is not JSON (${error.message})`);
    }
  }
}

function isBlank(cell: string): boolean {
  return cell.trim() === '';
}
