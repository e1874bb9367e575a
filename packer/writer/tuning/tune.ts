// Chooses the dictionary and the effort by compressing values that the trainer hasn't seen.
import { KiB, MiB } from '../../../shared/limits.ts';
import type { Effort, Zstd } from '../../zstd/compressor.ts';
import { MIN_DICTIONARY_BYTES, type WriteSettings } from '../options.ts';
import { firstBytes, type Sample, totalLength } from './sampler.ts';
import type { Trainer, Training } from './trainer.ts';

const USUAL = {
  /** From the quickest to the slowest. Each takes up to twice the time of the one before. */
  efforts: [
    { level: 3 },
    { level: 5, minMatch: 6, searchLog: 4 },
    { level: 5, searchLog: 6 },
    { level: 6, searchLog: 6 },
    { level: 12 },
  ] as Effort[],
  /** Recipes are compared at this, unless the user chose a level. */
  trial: { level: 5, minMatch: 6, searchLog: 4 } as Effort,
  trainings: [200, 1000].map((k) => ({ k, d: 8 })),
  /** More effort or a larger dictionary, which every cold start fetches, must save more than this. */
  tolerance: 0.01,
  trialBytes: 256 * KiB,
};
const BEST = {
  efforts: [...[3, 5, 9, 12, 15, 17, 19].map((level) => ({ level })), { level: 5, minMatch: 7 }],
  trial: { level: 9 },
  trainings: [100, 200, 400, 1000, 2000].flatMap((k) => [6, 8].map((d) => ({ k, d }))),
  tolerance: 0,
  trialBytes: 1024 * KiB,
};
/**
 * From this many bytes of values, time counts, and it grows with those bytes. So a greater effort must save `ofValues` of them,
 * but at least `least` and at most `most` of the whole file.
 */
const TIMED = { fromBytes: 4 * MiB, ofValues: 0.008, least: 0.036, most: 0.08 };
/** About what a key takes in the file, beside its value. */
const BYTES_A_KEY = 26;
/** The WASM zstd digests the dictionary again for each value, which takes milliseconds above level 3. */
const WITH_WASM = { efforts: [{ level: 3 }], trial: { level: 3 } };
const MIN_SAMPLES = 16;
/** A trained dictionary starts with tables that fit in this. Its most useful text is at its end. */
const TABLES_BYTES = 512;

export interface Choice extends Effort {
  dictionary: Uint8Array | undefined;
}

interface Candidate {
  training: Training;
  dictionary: Uint8Array;
}

/** Finds the best training at the largest size, then how far the dictionary can shrink, and then the effort. */
export async function tune(
  sample: Sample,
  settings: WriteSettings,
  trainer: Trainer,
  zstd: Zstd,
): Promise<Choice> {
  const { efforts, trial, trainings, tolerance, trialBytes } = {
    ...(settings.best ? BEST : USUAL),
    ...(zstd.isNative ? {} : WITH_WASM),
  };
  const { cost, samples } = holdOut(sample, trialBytes, zstd);
  const given = settings.level === undefined ? undefined : { level: settings.level };
  const allBytes = totalLength(sample.values) / sample.share;
  const isTimed = !settings.best && allBytes >= TIMED.fromBytes;
  const effortFor = (dictionary: Uint8Array | undefined): Effort => {
    if (given) return given;
    const costs = efforts.map((effort) => cost(dictionary, effort));
    const least = Math.min(...costs);
    const fileBytes = least + (BYTES_A_KEY * sample.values.length) / sample.share;
    const share = Math.min(Math.max((TIMED.ofValues * allBytes) / fileBytes, TIMED.least), TIMED.most);
    const enough = least + (isTimed ? share * fileBytes : tolerance * least);
    return efforts.find((_, i) => costs[i] <= enough) ?? efforts[0];
  };
  if (settings.mode !== 'zstd_dict' || settings.dictionary || sample.values.length < MIN_SAMPLES)
    return { dictionary: settings.dictionary, ...effortFor(settings.dictionary) };

  const train = async (training: Training): Promise<Candidate> => {
    const bytes = (settings.dictSampleSize * training.size) / settings.dictSize;
    return { training, dictionary: await trainer.train(firstBytes(samples, bytes), training) };
  };
  const size = Math.min(
    settings.dictSize,
    Math.max(Math.ceil(totalLength(samples) / 4), MIN_DICTIONARY_BYTES),
  );
  const candidates: Candidate[] = [];
  for (let i = 0; i < trainings.length; i += 2) {
    candidates.push(
      ...(await Promise.all(trainings.slice(i, i + 2).map((training) => train({ ...training, size })))),
    );
  }
  const costs = candidates.map(({ dictionary }) => cost(dictionary, given ?? trial));
  let chosen = candidates[costs.indexOf(Math.min(...costs))];

  // With --best the trial's level is far from the one that will win, and a dictionary's worth depends on it.
  const sizing = settings.best ? effortFor(chosen.dictionary) : (given ?? trial);
  let lowest = cost(chosen.dictionary, sizing);
  while (chosen.training.size >= 2 * MIN_DICTIONARY_BYTES) {
    const training = { ...chosen.training, size: chosen.training.size >> 1 };
    // To cut a dictionary down is nearly as good as to train a smaller one, and takes no time.
    const isCut = isTimed && training.size >= 8 * TABLES_BYTES;
    const smaller = isCut
      ? { training, dictionary: cut(chosen.dictionary, training.size) }
      : await train(training);
    const smallerCost = cost(smaller.dictionary, sizing);
    if (smallerCost > lowest * (1 + tolerance)) break;
    chosen = smaller;
    lowest = Math.min(lowest, smallerCost);
  }
  const effort = settings.best ? sizing : effortFor(chosen.dictionary);
  const pays = cost(chosen.dictionary, effort) * (1 + tolerance) < cost(undefined, effort);
  return pays
    ? { dictionary: chosen.dictionary, ...effort }
    : { dictionary: undefined, ...effortFor(undefined) };
}

function cut(dictionary: Uint8Array, size: number): Uint8Array {
  if (dictionary.length <= size) return dictionary;
  return Buffer.concat([dictionary.subarray(0, TABLES_BYTES), dictionary.subarray(TABLES_BYTES - size)]);
}

/** Parts the sample. `cost` estimates the bytes that all values and a dictionary would take in the archive. */
function holdOut(
  { values, share }: Sample,
  trialBytes: number,
  zstd: Zstd,
): { samples: Uint8Array[]; cost(dictionary: Uint8Array | undefined, effort: Effort): number } {
  const bytes = totalLength(values);
  // A small input is tried whole: then the cost is exact, and nothing need be held out.
  const whole = share === 1 && bytes <= trialBytes;
  const trial = whole ? values : firstBytes(values, Math.min(trialBytes, bytes / 5));
  const scale = values.length / share / trial.length;
  const known = new Map<Uint8Array | undefined, Map<string, number>>();
  return {
    samples: whole ? values : values.slice(trial.length),
    cost(dictionary, effort) {
      const [costs, name] = [known.get(dictionary) ?? new Map<string, number>(), JSON.stringify(effort)];
      known.set(dictionary, costs);
      if (!costs.has(name)) {
        const compressor = zstd.compressor({ dictionary, ...effort, checksum: false });
        const stored = trial.reduce((sum, value) => sum + compressor.compress(value).length, 0);
        costs.set(name, (dictionary?.length ?? 0) + scale * stored);
      }
      return costs.get(name) as number;
    },
  };
}
