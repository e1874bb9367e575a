// Every record's place, in memory.

import { Column } from './column.ts';
import { arrayFor, type Naturals } from './digits.ts';
import { NO_POINT, PER_DEGREE } from './rows.ts';

/** A tenth of a degree. */
const BAND = PER_DEGREE / 10;

export class Points {
  /** By rank. */
  readonly latitudes: Int32Array;
  readonly longitudes: Int32Array;
  /** Each record's band of latitude, as a column, so that a distance filters as a range of codes does. */
  readonly bands: Column;
  readonly byteLength: number;

  constructor(latitudes: Int32Array, longitudes: Int32Array) {
    const last = bandOf(90 * PER_DEGREE);
    const codes = new (arrayFor(latitudes.length, last + 1))(latitudes.length);
    fillBands(latitudes, last, codes);
    this.latitudes = latitudes;
    this.longitudes = longitudes;
    this.bands = new Column('bands', { codes }, last + 1);
    this.byteLength = 8 * codes.length + this.bands.byteLength;
  }
}

/** The records without a point are in band 0. */
export function bandOf(latitude: number): number {
  return ((latitude - NO_POINT) / BAND) >>> 0;
}

function fillBands(latitudes: Int32Array, last: number, codes: Naturals): void {
  for (let i = 0; i < codes.length; i++) codes[i] = Math.min(bandOf(latitudes[i]), last);
}
