import { availableParallelism } from 'node:os';
import { InputError } from '../../shared/errors.ts';
import { type CompressionMode, MODES } from '../../shared/format/layout.ts';
import { MiB, WORKER_LIMITS } from '../../shared/limits.ts';
import { checkChoice, checkInteger } from '../../shared/options.ts';
import { DUPLICATE_POLICIES, type DuplicatePolicy } from '../rows/duplicates.ts';

export interface WriteOptions {
  /** Default `zstd_dict`, which becomes `zstd_no_dict` where a dictionary doesn't pay for its bytes. */
  mode?: CompressionMode;
  /** A zstd level, 1 to 22. By default, levels are tried on a sample. */
  level?: number;
  /** Search harder for the smallest file, with more dictionaries and slower levels. */
  best?: boolean;
  /** The largest dictionary to train. Default 112,640 bytes. */
  dictSize?: number;
  /** The bytes of values to train on. Default 30 times `dictSize`, and 100 times with `best`. */
  dictSampleSize?: number;
  /** For a dev loop: compress quickly, and train no dictionary. */
  reuse?: boolean;
  /** Leave out the lookup section, as python-pds does. */
  plain?: boolean;
  /** Keep small values inside the pages. The archive is far smaller and quicker to read, but python-pds can't read it. */
  dense?: boolean;
  /** Write a head at the output, and the bytes as small files in a folder beside it, for hosts without ranges. */
  split?: boolean;
  /** For an archive that a Worker imports: its folder of static assets, which gets the files of a large one. */
  assets?: string;
  /** With `assets`, the largest archive that is written whole. Default 4 MiB. */
  inlineLimit?: number;
  /** What to do with a key that is given twice. Default `error`. With `collect`, every key holds an array. */
  onDuplicate?: DuplicatePolicy;
  /** Threads that parse and compress. The output doesn't depend on it. Default: one a core, up to 8. */
  threads?: number;
}

export const WRITE_OPTIONS = [
  'mode',
  'level',
  'best',
  'dictSize',
  'dictSampleSize',
  'reuse',
  'plain',
  'dense',
  'split',
  'assets',
  'inlineLimit',
  'onDuplicate',
  'threads',
] as const;

export interface WriteSettings
  extends Required<Omit<WriteOptions, 'level' | 'reuse' | 'split' | 'assets' | 'inlineLimit'>> {
  /** A larger archive is split. */
  wholeBytes: number;
  level: number | undefined;
  dictionary: Uint8Array | undefined;
  isQuick: boolean;
}

export const DEFAULT_DICTIONARY_BYTES = 112_640;
const DEFAULT_INLINE_LIMIT = 4 * MiB;
export const MIN_DICTIONARY_BYTES = 256;
/** The sample is held in memory, and more than this trains no better. */
const MAX_SAMPLE_BYTES = 256 * MiB;

export function defaultThreads(): number {
  return Math.min(availableParallelism(), 8);
}

export function writeSettingsFrom(options: WriteOptions, dictionary?: Uint8Array): WriteSettings {
  const { mode = 'zstd_dict', level, dictSize = DEFAULT_DICTIONARY_BYTES, onDuplicate = 'error' } = options;
  const { dictSampleSize = (options.best ? 100 : 30) * dictSize, threads = defaultThreads() } = options;
  checkChoice('the mode', mode, MODES);
  checkChoice('onDuplicate', onDuplicate, DUPLICATE_POLICIES);
  checkInteger('the level', level, 1, 22);
  checkInteger("the dictionary's size", dictSize, MIN_DICTIONARY_BYTES, WORKER_LIMITS.valueBytes);
  checkInteger("the sample's size", dictSampleSize, 1);
  checkInteger('the number of threads', threads, 1, 256);
  if (dictionary && mode !== 'zstd_dict')
    throw new InputError(`the mode ${mode} has no use for a dictionary`);
  if (options.dense && options.plain)
    throw new InputError('--dense keeps values in the pages that --plain leaves out: pass one of them');
  return {
    wholeBytes: wholeBytesFrom(options),
    mode,
    level,
    best: options.best ?? false,
    isQuick: Boolean(options.reuse && !options.best),
    dictionary,
    dictSize,
    dictSampleSize: Math.min(dictSampleSize, MAX_SAMPLE_BYTES),
    plain: options.plain ?? false,
    dense: options.dense ?? false,
    onDuplicate,
    threads,
  };
}

function wholeBytesFrom({ split, assets, inlineLimit, plain }: WriteOptions): number {
  checkInteger('the inline limit', inlineLimit, 0);
  if (inlineLimit !== undefined && assets === undefined)
    throw new InputError("--inline-limit needs --assets, the folder for a larger archive's files");
  if (!split && assets === undefined) return Infinity;
  if (plain)
    throw new InputError(`${split ? '--split' : '--assets'} needs the pages that --plain leaves out`);
  return split ? 0 : (inlineLimit ?? DEFAULT_INLINE_LIMIT);
}
