// Numbers as spreadsheets write them: 12.50, 12,50, 1.234,5, 1,234.5 or 1 234,5.

import { shellWord } from '../../../shared/shell.ts';
import { formatPlace, inputError, type Place, quote } from '../../rows/place.ts';
import { isHeldByDouble } from '../json/long-numbers.ts';
import { DECIMAL_MARKS, type DecimalMark } from '../options.ts';
import type { RowMaker } from '../row-maker.ts';

/** A sign, digits in groups of three (or two, as in India), a fraction and an exponent. */
function numberPattern(mark: string, groupMarks: string): RegExp {
  const grouped = `[1-9]\\d{0,2}(?<group>[${groupMarks}])(?:\\d{3}\\k<group>)*\\d{3}|[1-9]\\d?(?:[${groupMarks}]\\d\\d)+[${groupMarks}]\\d{3}`;
  return new RegExp(
    `^(?<sign>[-+\u2212]?)(?<whole>0|[1-9]\\d*|${grouped}|(?=[${mark}]))(?:[${mark}](?<fraction>\\d+))?(?<exponent>[eE][+-]?\\d+)?$`,
  );
}

/** JavaScript reads a number of this many digits as it was written. */
const EXACT_DIGITS = 15;
const SMALL_INTEGER = /^-?(0|[1-9]\d{0,14})$/;
/** Nobody groups digits by other than three, so its point is a decimal one. */
const SHORT_DECIMAL = /^-?(0|[1-9]\d{0,6})\.(\d{1,2}|\d{4,7})$/;
const SPACES = " \u00a0\u202f'\u2019";
const PATTERNS = { point: numberPattern('.', `,${SPACES}`), comma: numberPattern(',', `.${SPACES}`) };

/** The cell as a JSON number with every digit kept, if it is a number under this decimal mark. */
function readAs(mark: DecimalMark, cell: string): string | undefined {
  const parts = PATTERNS[mark].exec(cell)?.groups;
  if (!parts) return undefined;
  const { sign, whole, fraction, exponent = '' } = parts;
  return `${sign && sign !== '+' ? '-' : ''}${whole.replace(/\D/g, '') || 0}${fraction ? `.${fraction}` : ''}${exponent}`;
}

interface Example {
  cell: string;
  line: number;
}

/** What a table's numbers have shown so far. */
export interface DecimalFacts {
  /** The marks that some cell can't do without. */
  proven: Partial<Record<DecimalMark, true>>;
  /** Set if a column of text has what looks like a decimal comma. That proves nothing, but leaves a point in doubt. */
  hasCommaInText?: true;
  /** The first cell with two meanings that has been stored, and the mark that it was read with. */
  decided?: Example & { mark: DecimalMark };
}

/** Reads one table's numbers. `1,250` and `1.250` have two meanings each, so its other numbers decide. */
export class NumberReader {
  readonly facts: DecimalFacts;
  readonly #maker: RowMaker;
  readonly #delimiter: string;

  constructor(maker: RowMaker, delimiter: string, facts: DecimalFacts = { proven: {} }) {
    this.facts = structuredClone(facts);
    this.#maker = maker;
    this.#delimiter = delimiter;
  }

  /** Learns from a cell ahead of its turn. */
  observe(cell: string): void {
    if (SMALL_INTEGER.test(cell) || (this.#isPointSettled() && SHORT_DECIMAL.test(cell))) return;
    const possible = DECIMAL_MARKS.filter((mark) => PATTERNS[mark].test(cell));
    if (possible.length === 1) this.facts.proven[possible[0]] = true;
  }

  observeText(cell: string): void {
    if (/^-?\d+,\d\d?$/.test(cell)) this.facts.hasCommaInText = true;
  }

  read(cell: string, column: string, place: Place): string {
    if (SMALL_INTEGER.test(cell) || (this.#isPointSettled() && SHORT_DECIMAL.test(cell))) return cell;
    const json = this.#read(cell, column, place);
    if (json.length > EXACT_DIGITS && !isHeldByDouble(json)) {
      this.#maker.warn(
        `rounded ${place.origin} ${column}`,
        () =>
          `${formatPlace(place)}: ${quote(cell)} in the column ${quote(column)} is stored exactly, but JavaScript reads it as ${Number(json)}; leave the column out of --numbers to keep it as text, and for addresses use :ip`,
      );
    }
    return json;
  }

  /** Whether one more decimal point would teach nothing. */
  #isPointSettled(): boolean {
    const { decimal } = this.#maker.options;
    return decimal
      ? decimal === 'point'
      : this.facts.proven.point === true && this.facts.decided?.mark !== 'comma';
  }

  #read(cell: string, column: string, place: Place): string {
    const { decimal } = this.#maker.options;
    const readings = { point: readAs('point', cell), comma: readAs('comma', cell) };
    if (readings.point === cell && readings.comma === cell) return cell;
    const subject = (): string => `${quote(cell)} in the column ${quote(column)}`;
    const twoMeanings = readings.point && readings.comma && readings.point !== readings.comma;
    const mark =
      decimal ?? (twoMeanings ? this.#decide(cell, subject, place) : readings.point ? 'point' : 'comma');
    const json = readings[mark];
    if (json === undefined) {
      throw inputError(
        place,
        `${subject()} is not a number such as ${decimal === 'comma' ? '-1234,5' : '-1234.5'}${/\d/.test(cell) ? '' : `; if it stands for no value, pass --null ${shellWord(cell)}`}`,
      );
    }
    if (decimal) return json;

    if (!readings.point || !readings.comma) this.#prove(mark, cell, place);

    return json;
  }

  #decide(cell: string, subject: () => string, place: Place): DecimalMark {
    const proven = DECIMAL_MARKS.filter((mark) => this.facts.proven[mark]);
    // Semicolons are the delimiter of the countries that write a thousand as 1.000.
    const isPlain = !cell.includes(',') && this.#delimiter !== ';' && !this.facts.hasCommaInText;
    if (proven.length === 2 || (proven.length === 0 && !isPlain))
      throw inputError(place, `${subject()} ${meaningsOf(cell)}`);

    const [mark = 'point'] = proven;
    this.facts.decided ??= { cell, line: place.line, mark };
    return mark;
  }

  #prove(mark: DecimalMark, cell: string, place: Place): void {
    this.facts.proven[mark] = true;
    const { decided } = this.facts;
    if (!decided || decided.mark === mark) return;
    throw inputError(
      place,
      `${quote(cell)} has a decimal ${mark}, so ${quote(decided.cell)} on line ${decided.line} ${meaningsOf(decided.cell)}`,
    );
  }
}

function meaningsOf(cell: string): string {
  return `could be ${DECIMAL_MARKS.map((mark) => `${readAs(mark, cell)} (--decimal ${mark})`).join(' or ')}`;
}
