// BM25. The writer works out a word's weight in each section, and a query multiplies that by the word's rarity.

/** Raising it makes further mentions of a word count for more. */
const K1 = 1.2;
/** Raising it makes a long text count for less. */
const B = 0.75;
/** Raising it lets a record's boost matter more. A thousand times the boost gives 2.3 times the score. */
const BOOST_POWER = 0.12;
/** A weight is stored as a whole number, each step of which is 4% more. */
const LEVELS = { least: 0.2, perUnit: 25 };

/** The share of a word's score that only its exact spelling earns. Any word with its stem earns the rest. */
export const EXACT_SHARE = 0.25;
/** In one section, the forms of a stem count as the weightiest one does, and the others by this share. */
export const FURTHER_FORMS = 0.3;
/** What a word that only starts so earns. It is below what the stem alone does. */
export const PREFIX_SHARE = 0.6;
/** The share of a record's score that is its best section's. The rest counts each word wherever it weighs most. */
export const SECTION_SHARE = 0.5;

/** For a word that occurs `count` times in a text that is `relativeLength` times as long as the average. */
export function weightOf(count: number, relativeLength: number): number {
  return (count * (K1 + 1)) / (count + K1 * (1 - B + B * relativeLength));
}

export function logOfBoost(boost: number): number {
  return Math.log1p(Math.max(boost, 0));
}

export function boostFactor(boost: number, meanLog: number): number {
  return Math.exp(BOOST_POWER * (logOfBoost(boost) - meanLog));
}

/** For a word that `found` of all the records have. */
export function rarityOf(found: number, records: number): number {
  return Math.log(1 + (Math.max(records - found, 0) + 0.5) / (found + 0.5));
}

export function levelOf(weight: number): number {
  return Math.min(Math.max(Math.round(LEVELS.perUnit * Math.log(weight / LEVELS.least)), 0), MAX_LEVEL);
}

export const MAX_LEVEL = 255;
export const WEIGHT_AT_LEVEL = Float32Array.from(
  { length: MAX_LEVEL + 1 },
  (_, level) => LEVELS.least * Math.exp(level / LEVELS.perUnit),
);
