// Chooses the dictionary and the level by compressing values that the trainer hasn't seen.
import { KiB } from '../../shared/limits.ts';
import { Compressor } from './compressor.ts';
import { MIN_DICTIONARY_BYTES, type Settings } from './options.ts';
import { firstBytes, type Sample, totalLength } from './sampler.ts';
import type { Recipe, Trainer } from './trainer.ts';

const USUAL = {
  levels: [3, 5, 9, 12],
  recipes: [200, 1000].map((k) => ({ k, d: 8 })),
  /** A slower level or a larger dictionary, which every cold start fetches, must save more than this. */
  tolerance: 0.01,
  trialBytes: 256 * KiB,
};
const BEST = {
  levels: [3, 5, 9, 12, 15, 17, 19],
  recipes: [100, 200, 400, 1000, 2000].flatMap((k) => [6, 8].map((d) => ({ k, d }))),
  tolerance: 0,
  trialBytes: 1024 * KiB,
};
/** Candidate dictionaries are compared at this level, unless the user chose one. */
const TRIAL_LEVEL = 9;
const MIN_SAMPLES = 16;

export interface Choice {
  dictionary: Uint8Array | undefined;
  level: number;
}

/** Estimates the bytes that the values and a dictionary would take in the archive. */
type Cost = (dictionary: Uint8Array | undefined, level: number) => number;

export async function tune(sample: Sample, settings: Settings, trainer: Trainer): Promise<Choice> {
  const effort = settings.best ? BEST : USUAL;
  const { values } = sample;
  const bytes = totalLength(values);
  // A small input is tried whole: then the cost is exact, and nothing need be held out.
  const whole = sample.share === 1 && bytes <= effort.trialBytes;
  const trial = whole ? values : firstBytes(values, Math.min(effort.trialBytes, bytes / 5));
  const scale = values.length / sample.share / trial.length;
  const cost: Cost = (dictionary, level) => {
    const compressor = new Compressor({ dictionary, level, checksum: false });
    return (
      (dictionary?.length ?? 0) +
      scale * trial.reduce((sum, value) => sum + compressor.compress(value).length, 0)
    );
  };

  let { dictionary } = settings;
  if (settings.mode === 'zstd_dict' && !dictionary && values.length >= MIN_SAMPLES) {
    const samples = whole ? values : values.slice(trial.length);
    dictionary = await searchDictionaries(samples, settings, trainer, (one) =>
      cost(one, settings.level ?? TRIAL_LEVEL),
    );
  }
  if (settings.level !== undefined) return { dictionary, level: settings.level };
  const costs = effort.levels.map((level) => cost(dictionary, level));
  const enough = Math.min(...costs) * (1 + effort.tolerance);
  return { dictionary, level: effort.levels.find((_, i) => costs[i] <= enough) ?? effort.levels[0] };
}

/** Finds the best recipe at the largest size, then halves the size for as long as that loses little. */
async function searchDictionaries(
  samples: Uint8Array[],
  { best, dictSize, dictSampleSize }: Settings,
  trainer: Trainer,
  cost: (dictionary: Uint8Array | undefined) => number,
): Promise<Uint8Array | undefined> {
  const { recipes, tolerance } = best ? BEST : USUAL;
  const attempt = async (
    recipe: Recipe,
  ): Promise<{ recipe: Recipe; dictionary: Uint8Array; cost: number }> => {
    const dictionary = await trainer.train(
      firstBytes(samples, (dictSampleSize * recipe.size) / dictSize),
      recipe,
    );
    return { recipe, dictionary, cost: cost(dictionary) };
  };

  const size = Math.min(dictSize, Math.max(Math.ceil(totalLength(samples) / 4), MIN_DICTIONARY_BYTES));
  const attempts = [];
  for (let i = 0; i < recipes.length; i += 2) {
    attempts.push(
      ...(await Promise.all(recipes.slice(i, i + 2).map((recipe) => attempt({ ...recipe, size })))),
    );
  }
  let chosen = attempts.reduce((a, b) => (b.cost < a.cost ? b : a));
  let lowest = chosen.cost;
  while (chosen.recipe.size >= 2 * MIN_DICTIONARY_BYTES) {
    const smaller = await attempt({ ...chosen.recipe, size: chosen.recipe.size >> 1 });
    if (smaller.cost > lowest * (1 + tolerance)) break;
    chosen = smaller;
    lowest = Math.min(lowest, smaller.cost);
  }
  return chosen.cost * (1 + tolerance) < cost(undefined) ? chosen.dictionary : undefined;
}
