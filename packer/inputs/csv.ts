// CSV and TSV: each row becomes an object of its cells.
import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { CsvError, parse } from 'csv-parse';
import { InputError } from '../../shared/errors.ts';
import { printable } from '../../shared/key.ts';
import { formatCount, KiB } from '../../shared/limits.ts';
import { formatPlace, inputError, type Place, wholeOf } from '../place.ts';
import { MAX_VALUE_BYTES } from '../writer/limits.ts';
import { type Chunks, originOf, peek } from './bytes.ts';
import { dialectOf } from './csv-dialect.ts';
import type { Intake } from './intake.ts';
import { wholeValue } from './json-value.ts';
import { addRecord, listNames, quote } from './records.ts';
import { checkedUtf8, startOf } from './text.ts';

const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;

export async function readTable(
  path: string,
  text: Chunks,
  intake: Intake,
  usualDelimiter: string,
): Promise<void> {
  const origin = originOf(path);
  const { head, chunks } = await peek(checkedUtf8(text, startOf(path)), 64 * KiB);
  let line = 0;
  try {
    const dialect = dialectOf(head.toString(), origin, usualDelimiter, intake.options);
    let table: Table | undefined;
    line = Number(dialect.from_line ?? 1);
    const parser = parse({
      ...dialect,
      record_delimiter: '\n',
      relax_column_count: true,
      // TSV is mostly written without quoting, so a quote inside a cell is part of its text.
      relax_quotes: dialect.delimiter === '\t',
      max_record_size: MAX_VALUE_BYTES,
      on_record(cells: string[], { lines }) {
        const place = { origin, line, column: 0 };
        if (dialect.delimiter === '\t' && cells.some((cell) => cell.includes('\n') && cell.includes('\t'))) {
          intake.doubt(
            'rows',
            `${formatPlace(place)}: a cell that starts with a quote runs over what look like further rows`,
          );
        }
        if (table) table.add(cells, place);
        else table = new Table(cells, place, intake);
        line = lines + 1;
        return null;
      },
    });
    await pipeline(chunks, parser, new Writable({ objectMode: true }));
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const advice = error.code.includes('QUOTE')
      ? '; put a cell that holds a quote in quotes, and double the quote'
      : '';
    throw inputError(
      { origin, line, column: 0 },
      `the row is not valid CSV (${printable(error.message)})${advice}`,
    );
  } finally {
    await chunks.return(undefined);
  }
}

class Table {
  readonly #names: string[];
  readonly #intake: Intake;

  constructor(header: string[], place: Place, intake: Intake) {
    const names = header.map((name) => name.trim());
    while (names.at(-1) === '') names.pop();
    const twice = names.find((name, i) => names.indexOf(name) !== i && name !== '');
    if (twice) throw inputError(place, `the header has two columns named ${quote(twice)}`);
    const { numbers, jsonColumns } = intake.options;
    const unknown = [...numbers, ...jsonColumns].find((name) => !names.includes(name));
    if (unknown !== undefined)
      throw inputError(place, `the header has no ${quote(unknown)} column; it has ${listNames(names)}`);
    this.#names = names;
    this.#intake = intake;
  }

  add(cells: string[], place: Place): void {
    const names = this.#names;
    if (cells.every(isBlank)) return;
    if (cells.length < names.length || !cells.slice(names.length).every(isBlank)) {
      throw inputError(
        place,
        `the row has ${formatCount(cells.length, 'cell')}, but the header has ${names.length}`,
      );
    }
    if (names.every((name, i) => cells[i].trim() === name))
      throw inputError(place, 'the header row is repeated here');
    const members: string[] = [];
    for (const [i, name] of names.entries()) {
      if (name !== '') members.push(`${JSON.stringify(name)}:${this.#encode(name, cells[i], place)}`);
      else if (!isBlank(cells[i]))
        throw inputError(place, `column ${i + 1} holds ${quote(cells[i])} but has no name in the header`);
    }
    addRecord(this.#intake, wholeValue(Buffer.from(`{${members.join(',')}}`), place), place);
  }

  #encode(column: string, cell: string, place: Place): string {
    const { numbers, jsonColumns, keyFields } = this.#intake.options;
    if (isBlank(cell) && keyFields?.includes(column)) {
      throw inputError(place, `the key column ${quote(column)} is empty`, 'invalid_key');
    }
    if (cell !== cell.trim() && keyFields?.includes(column) && !numbers.includes(column)) {
      this.#intake.doubt(
        'spaces',
        `${formatPlace(place)}: the key ${quote(cell)} keeps the spaces around it`,
      );
    }
    const typed = numbers.includes(column) || jsonColumns.includes(column);
    if (!typed) return JSON.stringify(cell);
    if (isBlank(cell)) return 'null';
    if (numbers.includes(column)) {
      if (JSON_NUMBER.test(cell.trim())) return cell.trim();
      throw inputError(
        place,
        `${quote(cell)} in the column ${quote(column)} is not a number written as in JSON, such as -1234.5`,
      );
    }
    try {
      wholeValue(Buffer.from(cell), wholeOf('cell'));
      return cell;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      throw inputError(place, `${quote(cell)} in the column ${quote(column)} is not JSON (${error.message})`);
    }
  }
}

function isBlank(cell: string): boolean {
  return cell.trim() === '';
}
