// Distances from one place, as a filter and as an order.
import { bandOf, type Points } from '../derived/columns/points.ts';
import { PER_DEGREE } from '../derived/columns/rows.ts';
import type { VersionCache } from '../table/table.ts';
import type { Run } from './code-runs.ts';
import { columnFilter, keeperOf } from './column-filter.ts';
import type { Order } from './order.ts';
import { type Filter, keepIf } from './scan.ts';
import type { Near } from './types.ts';

/** The Earth's mean radius, in metres. */
const RADIUS = 6_371_008.8;
/** For one step of a stored coordinate. */
const RADIANS = Math.PI / 180 / PER_DEGREE;
const [POLE, HALF_TURN] = [90 * PER_DEGREE, 180 * PER_DEGREE];
/** A box is this many steps wider than it need be, so that no rounding leaves a point out. */
const SLACK = 100;

export class Distances implements Order {
  readonly #points: Points;
  readonly #latitude: number;
  readonly #longitude: number;
  readonly #cosine: number;

  constructor(points: Points, { lat, lon }: Near) {
    this.#points = points;
    // Rounded as the points are, so that a record is at 0 m from its own place.
    this.#latitude = Math.round(lat * PER_DEGREE);
    this.#longitude = Math.round(lon * PER_DEGREE);
    this.#cosine = cosineOf(this.#latitude);
  }

  /** The haversine of the angle to the record, which grows with the distance. */
  keyOf(rank: number): number {
    const latitude = this.#points.latitudes[rank];
    const north = Math.sin(((latitude - this.#latitude) * RADIANS) / 2);
    const east = Math.sin((apart(this.#points.longitudes[rank], this.#longitude) * RADIANS) / 2);
    return north * north + this.#cosine * cosineOf(latitude) * east * east;
  }

  metresTo(rank: number): number {
    return RADIUS * angleOf(this.keyOf(rank));
  }

  upTo(key: number): Filter['keep'] {
    const { bands, isInBox } = this.#boxAround(angleOf(key));
    const keepBands = keeperOf(this.#points.bands, bands);
    return (batch, count) => isInBox(batch, keepBands(batch, count));
  }

  /** The records that have a point, and with `metres`, one that near. Undefined if those are all. */
  filter(metres: number | undefined, cache: VersionCache): Filter | undefined {
    const { bands, isInBox } = this.#boxAround((metres ?? Infinity) / RADIUS);
    const inBands = columnFilter(this.#points.bands, bands, cache);
    if (metres === undefined) return inBands.most < this.#points.bands.count ? inBands : undefined;
    const isNear = keepIf((rank) => this.metresTo(rank) <= metres);
    const keepNear: Filter['keep'] = (batch, count) => isNear(batch, isInBox(batch, count));
    return {
      most: inBands.most,
      keep: (batch, count) => keepNear(batch, inBands.keep(batch, count)),
      members() {
        const ranks = inBands.members?.()?.slice();
        return ranks?.subarray(0, keepNear(ranks, ranks.length));
      },
    };
  }

  /** The bands of latitude that a circle touches, and a filter by its longitudes. One that has a pole in it has them all. */
  #boxAround(angle: number): { bands: Run[]; isInBox: Filter['keep'] } {
    const [latitude, longitude, { longitudes }] = [this.#latitude, this.#longitude, this.#points];
    const height = angle / RADIANS + SLACK;
    const width =
      Math.abs(latitude) + height >= POLE
        ? HALF_TURN
        : Math.asin(Math.min(Math.sin(height * RADIANS) / this.#cosine, 1)) / RADIANS + SLACK;
    return {
      bands: [
        {
          start: bandOf(Math.max(latitude - height, -POLE)),
          end: bandOf(Math.min(latitude + height, POLE)) + 1,
        },
      ],
      isInBox(batch, count) {
        let kept = 0;
        for (let i = 0; i < count; i++) {
          const rank = batch[i];
          batch[kept] = rank;
          kept += +(apart(longitudes[rank], longitude) <= width);
        }
        return kept;
      },
    };
  }
}

/** The shorter way round. */
function apart(a: number, b: number): number {
  return HALF_TURN - Math.abs(HALF_TURN - Math.abs(a - b));
}

/** Exactly 0 at a pole, where all longitudes are one place. */
function cosineOf(latitude: number): number {
  return Math.sin((POLE - Math.abs(latitude)) * RADIANS);
}

function angleOf(haversine: number): number {
  return 2 * Math.asin(Math.sqrt(Math.min(haversine, 1)));
}
