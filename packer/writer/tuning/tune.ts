// Chooses the dictionary and the level by compressing values that the trainer hasn't seen.
import { KiB } from '../../../shared/limits.ts';
import type { Zstd } from '../../zstd/compressor.ts';
import { MIN_DICTIONARY_BYTES, type WriteSettings } from '../options.ts';
import { firstBytes, type Sample, totalLength } from './sampler.ts';
import type { Recipe, Trainer } from './trainer.ts';

const USUAL = {
  levels: [3, 5, 9, 12],
  /** Recipes are compared at this level, unless the user chose one. */
  trialLevel: 9,
  recipes: [200, 1000].map((k) => ({ k, d: 8 })),
  /** A slower level or a larger dictionary, which every cold start fetches, must save more than this. */
  tolerance: 0.01,
  trialBytes: 256 * KiB,
};
const BEST = {
  levels: [3, 5, 9, 12, 15, 17, 19],
  trialLevel: 9,
  recipes: [100, 200, 400, 1000, 2000].flatMap((k) => [6, 8].map((d) => ({ k, d }))),
  tolerance: 0,
  trialBytes: 1024 * KiB,
};
/** The WASM zstd digests the dictionary again for each value, which takes milliseconds above level 3. */
const WITH_WASM = { levels: [3], trialLevel: 3 };
const MIN_SAMPLES = 16;

export interface Choice {
  dictionary: Uint8Array | undefined;
  level: number;
}

interface Candidate {
  recipe: Recipe;
  dictionary: Uint8Array;
}

/** Finds the best recipe at the largest size, then the level, then how far the dictionary can shrink at it. */
export async function tune(
  sample: Sample,
  settings: WriteSettings,
  trainer: Trainer,
  zstd: Zstd,
): Promise<Choice> {
  const { levels, trialLevel, recipes, tolerance, trialBytes } = {
    ...(settings.best ? BEST : USUAL),
    ...(zstd.isNative ? {} : WITH_WASM),
  };
  const { cost, samples } = holdOut(sample, trialBytes, zstd);
  const levelFor = (dictionary: Uint8Array | undefined): number => {
    if (settings.level !== undefined) return settings.level;
    const costs = levels.map((level) => cost(dictionary, level));
    const enough = Math.min(...costs) * (1 + tolerance);
    return levels.find((_, i) => costs[i] <= enough) ?? levels[0];
  };
  if (settings.mode !== 'zstd_dict' || settings.dictionary || sample.values.length < MIN_SAMPLES) {
    return { dictionary: settings.dictionary, level: levelFor(settings.dictionary) };
  }

  const train = async (recipe: Recipe): Promise<Candidate> => {
    const bytes = (settings.dictSampleSize * recipe.size) / settings.dictSize;
    return { recipe, dictionary: await trainer.train(firstBytes(samples, bytes), recipe) };
  };
  const size = Math.min(
    settings.dictSize,
    Math.max(Math.ceil(totalLength(samples) / 4), MIN_DICTIONARY_BYTES),
  );
  const candidates: Candidate[] = [];
  for (let i = 0; i < recipes.length; i += 2) {
    candidates.push(
      ...(await Promise.all(recipes.slice(i, i + 2).map((recipe) => train({ ...recipe, size })))),
    );
  }
  const costs = candidates.map(({ dictionary }) => cost(dictionary, settings.level ?? trialLevel));
  let chosen = candidates[costs.indexOf(Math.min(...costs))];

  const level = levelFor(chosen.dictionary);
  let chosenCost = cost(chosen.dictionary, level);
  let lowest = chosenCost;
  while (chosen.recipe.size >= 2 * MIN_DICTIONARY_BYTES) {
    const smaller = await train({ ...chosen.recipe, size: chosen.recipe.size >> 1 });
    const smallerCost = cost(smaller.dictionary, level);
    if (smallerCost > lowest * (1 + tolerance)) break;
    chosen = smaller;
    chosenCost = smallerCost;
    lowest = Math.min(lowest, smallerCost);
  }
  const pays = chosenCost * (1 + tolerance) < cost(undefined, level);
  return pays
    ? { dictionary: chosen.dictionary, level }
    : { dictionary: undefined, level: levelFor(undefined) };
}

/** Parts the sample. `cost` estimates the bytes that all values and a dictionary would take in the archive. */
function holdOut(
  { values, share }: Sample,
  trialBytes: number,
  zstd: Zstd,
): { samples: Uint8Array[]; cost(dictionary: Uint8Array | undefined, level: number): number } {
  const bytes = totalLength(values);
  // A small input is tried whole: then the cost is exact, and nothing need be held out.
  const whole = share === 1 && bytes <= trialBytes;
  const trial = whole ? values : firstBytes(values, Math.min(trialBytes, bytes / 5));
  const scale = values.length / share / trial.length;
  return {
    samples: whole ? values : values.slice(trial.length),
    cost(dictionary, level) {
      const compressor = zstd.compressor({ dictionary, level, checksum: false });
      const stored = trial.reduce((sum, value) => sum + compressor.compress(value).length, 0);
      return (dictionary?.length ?? 0) + scale * stored;
    },
  };
}
