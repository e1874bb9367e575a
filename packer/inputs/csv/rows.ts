// Turns a table's rows into records: each becomes an object of its cells.

import { formatCount } from '../../../shared/amounts.ts';
import { InputError } from '../../../shared/errors.ts';
import { shellWord } from '../../../shared/shell.ts';
import { formatPlace, inputError, type Place, quote, wholeOf } from '../../rows/place.ts';
import { wholeValue } from '../json/value.ts';
import { RecordReader } from '../records/record.ts';
import type { RowMaker } from '../row-maker.ts';
import { commentHint } from './dialect.ts';
import type { Column, CsvHeader } from './header.ts';
import type { NumberReader } from './numbers.ts';
import { quotingAdvice } from './quotes.ts';

const NEEDS_ESCAPE = /[\0-\x1f"\\]/;
const TOTAL =
  /^((grand|sub)[ -]?)?(totals?|totale|totaal|totalt|total g[ée]n[ée]ral|sum|summe|summa|suma|gesamt(ergebnis|summe)?|razem|итого|всего|合計|合计|总计|합계)\s*:?$/i;

export class Rows {
  readonly #header: CsvHeader;
  readonly #maker: RowMaker;
  readonly #numbers: NumberReader;
  readonly #records: RecordReader;
  /** Each column's name as JSON, between a comma and a colon. */
  readonly #names: string[];
  /** The table's own columns, how many of them a row must have, and the cells of those that are added. */
  readonly #own: Column[];
  readonly #least: number;
  readonly #added: string[];
  #last: { cells: string[]; place: Place; isStored: boolean } | undefined;

  constructor(header: CsvHeader, numbers: NumberReader, maker: RowMaker) {
    this.#header = header;
    this.#maker = maker;
    this.#numbers = numbers;
    this.#records = new RecordReader(maker, header.fields);
    this.#added = maker.options.addedColumns.map(([, cell]) => cell);
    this.#own = header.columns.slice(0, header.columns.length - this.#added.length);
    this.#least = this.#own.findLastIndex(({ isUnnamed }) => !isUnnamed) + 1;
    this.#names = header.columns.map(({ name }) => `,${JSON.stringify(name)}:`);
  }

  /** What is wrong if no row follows. */
  get lastFault(): string | null | undefined {
    if (!this.#last) return undefined;
    const total = this.#totalIn(this.#last.cells);
    if (!total || !this.#last.isStored || this.#maker.options.allow.includes('total-row')) return null;
    return `${formatPlace(this.#last.place)}: the last row, ${quote(total)}, looks like a sum; delete it or, if it is a record, pass --allow total-row`;
  }

  /** Lets a row's numbers show the decimal mark, before any row is stored. */
  observe(cells: string[]): void {
    if (cells.length < this.#least) return;
    for (const [i, { type }] of this.#own.entries())
      if (type === 'number') this.#numbers.observe(cells[i]?.trim() ?? '');
      else if (type === 'text') this.#numbers.observeText(cells[i] ?? '');
  }

  /** `quoted` is the row's text, if that has a quote. */
  add(cells: string[], place: Place, quoted?: string): void {
    if (cells.every(isBlank)) return;
    this.#checkWidth(cells, place, quoted);
    if (this.#repeatsHeader(cells)) return;
    const before = this.#maker.batch.length;
    const isWhole = cells.length >= this.#own.length && this.#added.length === 0;
    this.#store(isWhole ? cells : [...this.#own.map((_, i) => cells[i] ?? ''), ...this.#added], place);
    if (!this.#isFootnote(cells)) this.#last = { cells, place, isStored: this.#maker.batch.length > before };
  }

  /** It has several words in its first cell, and nothing else. A sum may stand above it. */
  #isFootnote(cells: string[]): boolean {
    const isAlone = cells.length > 1 && cells.every((cell, i) => i === 0 || isBlank(cell));
    return isAlone && cells[0].trim().includes(' ') && !this.#totalIn(cells);
  }

  #checkWidth(cells: string[], place: Place, quoted: string | undefined): void {
    const { length } = this.#own;
    if (cells.length === length || (cells.length >= this.#least && cells.slice(length).every(isBlank)))
      return;
    const names = this.#maker.options.columns ? '--columns names' : 'the header has';
    const hint =
      commentHint(cells[0]) ||
      commentHint(this.#header.columns[0]?.name ?? '') ||
      this.#rowNamesHint(cells, place) ||
      (quoted ? `; ${quotingAdvice(quoted, this.#maker.options)}` : '');
    throw inputError(
      place,
      `the row has ${formatCount(cells.length, 'cell')}, but ${names} ${length}${hint}`,
    );
  }

  /** R's `write.table` starts each row with its number, and gives that column no place in the header. */
  #rowNamesHint(cells: string[], { line }: Place): string {
    if (
      line !== 2 ||
      cells[0] !== '1' ||
      cells.length !== this.#own.length + 1 ||
      this.#maker.options.columns
    )
      return '';
    const names = shellWord(['row', ...this.#own.map(({ name }) => name)].join());
    return `; if each row starts with its number, as R writes it, pass --skip-rows 1 --columns ${names}`;
  }

  /** Joined files repeat their header. With a single column, such a row may as well be a record. */
  #repeatsHeader(cells: string[]): boolean {
    const own = this.#own;
    return (
      own.length > 1 &&
      own.every(({ name, isUnnamed }, i) => (cells[i]?.trim() ?? '') === (isUnnamed ? '' : name))
    );
  }

  /** The word of a spreadsheet's total row, whose other cells are empty or numbers. */
  #totalIn(cells: string[]): string | undefined {
    const words = cells.map((cell) => cell.trim()).filter((cell) => /\p{L}/u.test(cell));
    return cells.length > 1 && words.length === 1 && TOTAL.test(words[0]) ? words[0] : undefined;
  }

  #store(cells: string[], place: Place): void {
    const { columns } = this.#header;
    let text = '';
    for (let i = 0; i < columns.length; i++) {
      const column = columns[i];
      if (column.isKey) this.#checkKeyCell(column, cells, i, place);
      if (column.isUnnamed && isBlank(cells[i])) continue;
      text +=
        (text === '' ? `{${this.#names[i].slice(1)}` : this.#names[i]) +
        this.#encode(column, cells[i], place);
    }
    this.#records.members.ofText(`${text || '{'}}`);
    this.#records.add(place);
  }

  #checkKeyCell({ name, type }: Column, cells: string[], i: number, place: Place): void {
    if (isBlank(cells[i]) || this.#isNull(cells[i])) {
      const hint = this.#totalIn(cells)
        ? 'the row looks like a sum, so delete it, or pass --on-error skip'
        : '--on-error skip leaves such rows out';
      throw inputError(place, `the key column ${quote(name)} is empty; ${hint}`, 'invalid_key');
    }
    if (cells[i] !== cells[i].trim() && type !== 'number') {
      this.#maker.warn(
        'spaces',
        `${formatPlace(place)}: the key ${quote(cells[i])} keeps the spaces around it`,
      );
    }
  }

  #isNull(cell: string): boolean {
    const { nulls } = this.#maker.options;
    return nulls.length > 0 && nulls.includes(cell.trim());
  }

  #encode({ name, type }: Column, cell: string, place: Place): string {
    if (this.#isNull(cell)) return 'null';
    if (type === 'text') return NEEDS_ESCAPE.test(cell) ? JSON.stringify(cell) : `"${cell}"`;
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
