// Gathers the records' places.
import { NO_POINT, PER_DEGREE } from '../../../shared/derived/columns/rows.ts';
import { InputError } from '../../../shared/errors.ts';
import type { FieldReader, Slot } from '../../../shared/json/field-reader.ts';
import { CHAR } from '../../../shared/json/scanner.ts';
import { type EncodedKey, formatEncoded, printable } from '../../../shared/key.ts';
import { bufferOf } from '../../rows/batch.ts';

/** About the length of a point's text. */
const POINT_LENGTH = 16;

export function pathsOfPoint(point: string[]): string[] {
  return point.length === 1 ? [`${point[0]}.coordinates`] : point;
}

export class PointBuilder {
  readonly latitudes: number[] = [];
  readonly longitudes: number[] = [];
  /** What all the coordinates are multiples of. */
  unit = PER_DEGREE;
  readonly #slots: Slot[];

  constructor(reader: FieldReader, point: string[]) {
    this.#slots = pathsOfPoint(point).map((path) => reader.slotOf(path));
  }

  /** Takes what the slots hold of the next record. A record that lacks either number has no point. */
  add(key: EncodedKey, json: Uint8Array): number {
    const { 0: first, 1: second } = this.#slots;
    // GeoJSON has the longitude first, and perhaps a height after both.
    if (second ? first.isArray || second.isArray : first.count > 3)
      throw this.#refusal(key, 'holds more than one place');
    const latitude = this.#stepsAt(key, json, first, second ? 0 : 1, 90);
    const longitude = this.#stepsAt(key, json, second ?? first, 0, 180);
    const isThere = !Number.isNaN(latitude + longitude);
    this.latitudes.push(isThere ? latitude : NO_POINT);
    this.longitudes.push(isThere ? longitude : 0);
    while (isThere && (latitude % this.unit !== 0 || longitude % this.unit !== 0)) this.unit /= 10;
    return POINT_LENGTH;
  }

  /** NaN if there is no value. A table's cell may hold the number as text. */
  #stepsAt(key: EncodedKey, json: Uint8Array, { count, spans }: Slot, item: number, most: number): number {
    if (item >= count) return Number.NaN;
    const [start, end] = [spans[2 * item], spans[2 * item + 1]];
    let degrees = decimalIn(json, start, end);
    if (Number.isNaN(degrees)) {
      const text = bufferOf(json).toString('utf8', start, Math.min(end, start + 60));
      if (/^(null|" *")$/.test(text)) return Number.NaN;
      degrees = Number(text.replace(/^"(.*)"$/, '$1'));
      if (Number.isNaN(degrees)) throw this.#refusal(key, `has ${printable(text)}, which is no number`);
    }
    if (Math.abs(degrees) <= most) return Math.round(degrees * PER_DEGREE) | 0;
    const hint =
      this.#slots.length === 1 ? 'GeoJSON has the longitude first' : '--point takes the latitude first';
    throw this.#refusal(
      key,
      `has the ${most === 90 ? 'latitude' : 'longitude'} ${degrees}, which is not from -${most} to ${most}; ${hint}`,
    );
  }

  #refusal(key: EncodedKey, problem: string): InputError {
    return new InputError(
      `in ${formatEncoded(key)}, the point ${printable(this.#slots.map(({ path }) => path).join())} ${problem}`,
      'invalid_value',
    );
  }
}

/** A short number without an exponent, read without making a string of it. NaN for any other text. */
function decimalIn(json: Uint8Array, start: number, end: number): number {
  if (end - start > 16) return Number.NaN;
  let digits = 0;
  let scale = 0;
  for (let at = json[start] === CHAR.minus ? start + 1 : start; at < end; at++) {
    if (json[at] === CHAR.dot) scale = 1;
    else if (json[at] < CHAR.zero || json[at] > CHAR.nine) return Number.NaN;
    else {
      digits = 10 * digits + json[at] - CHAR.zero;
      scale *= 10;
    }
  }
  return (json[start] === CHAR.minus ? -digits : digits) / (scale || 1);
}
