// Numbers as spreadsheets write them: 12.50, 12,50, 1.234,5, 1,234.5 or 1 234,5.
import { formatPlace, inputError, type Place, quote } from '../../rows/place.ts';
import type { Importer } from '../importer.ts';
import { DECIMAL_MARKS, type DecimalMark } from '../options.ts';

/** A sign, digits in groups of three (or two, as in India), a fraction and an exponent. */
function numberPattern(mark: string, groupMarks: string): RegExp {
  const grouped = `[1-9]\\d{0,2}(?<group>[${groupMarks}])(?:\\d{3}\\k<group>)*\\d{3}|[1-9]\\d?(?:[${groupMarks}]\\d\\d)+[${groupMarks}]\\d{3}`;
  return new RegExp(
    `^(?<sign>[-+\u2212]?)(?<whole>0|[1-9]\\d*|${grouped}|(?=[${mark}]))(?:[${mark}](?<fraction>\\d+))?(?<exponent>[eE][+-]?\\d+)?$`,
  );
}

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

/** Reads one table's numbers. `1,250` and `1.250` have two meanings each, so its other numbers decide. */
export class NumberReader {
  readonly #importer: Importer;
  readonly #delimiter: string;
  /** For each mark, the first cell that only it explains. */
  readonly #proofs: Partial<Record<DecimalMark, Example>> = {};
  /** The first cell with two meanings that has been stored, and the mark that it was read with. */
  #decided: (Example & { mark: DecimalMark }) | undefined;

  constructor(importer: Importer, delimiter: string) {
    this.#importer = importer;
    this.#delimiter = delimiter;
  }

  /** Learns from a cell ahead of its turn. */
  observe(cell: string, { line }: Place): void {
    const possible = DECIMAL_MARKS.filter((mark) => PATTERNS[mark].test(cell));
    if (possible.length === 1) this.#proofs[possible[0]] ??= { cell, line };
  }

  read(cell: string, column: string, place: Place): string {
    const { decimal } = this.#importer.options;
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
        `${subject()} is not a number such as ${decimal === 'comma' ? '-1234,5' : '-1234.5'}`,
      );
    }
    if (decimal) return json;

    if (!readings.point || !readings.comma) this.#prove(mark, cell, place);
    if (json !== cell) {
      this.#importer.warn(
        `number ${place.origin} ${column}`,
        () => `${formatPlace(place)}: ${subject()} was read as ${json}; --decimal ${mark} says so`,
      );
    }
    return json;
  }

  #decide(cell: string, subject: () => string, place: Place): DecimalMark {
    const proven = DECIMAL_MARKS.filter((mark) => this.#proofs[mark]);
    const isJson = !cell.includes(',');
    if (proven.length === 2 || (proven.length === 0 && !isJson))
      throw inputError(place, `${subject()} ${meaningsOf(cell)}`);
    // Semicolons are the delimiter of the countries that write a thousand as 1.000.
    if (proven.length === 0 && this.#delimiter === ';') {
      this.#importer.warn(
        `number ${place.origin}`,
        () => `${formatPlace(place)}: ${subject()} was stored as written, but ${meaningsOf(cell)}`,
      );
    }
    const [mark = 'point'] = proven;
    this.#decided ??= { cell, line: place.line, mark };
    return mark;
  }

  #prove(mark: DecimalMark, cell: string, place: Place): void {
    this.#proofs[mark] ??= { cell, line: place.line };
    const decided = this.#decided;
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
