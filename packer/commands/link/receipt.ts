// A receipt: one line of JSON that tells `link` all that it needs of a staged shard.

import { fromUtf8, toUtf8 } from '../../../shared/bytes.ts';
import { checksum } from '../../../shared/format/checksum.ts';
import { type Shard, shardFromJson, shardToJson } from '../../../shared/format/links.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import { inputError, type Place } from '../../rows/place.ts';

/** What `stage` gives. Keep it as JSON, and hand it to `link` unchanged. */
export interface Receipt {
  /** The URL or the path that it was staged for, and the file that was staged. */
  archive: string;
  source: string;
  shard: Record<string, unknown>;
  dense: boolean;
  /** The stored file's ETag. */
  etag: string;
  /** The shard's own metadata, as JSON text. */
  metadata: string;
  /** How it was made. */
  recipe: object;
  /** A checksum of the rest. */
  seal: number;
}

export interface Staged {
  archive: string;
  source: string;
  shard: Shard;
  etag: string;
  metadata: Uint8Array;
  recipe: Recipe;
}

export function receiptOf({ archive, source, shard, etag, metadata, recipe }: Staged): Receipt {
  const fields = {
    archive,
    source,
    shard: shardToJson(shard),
    dense: shard.isDense,
    etag,
    metadata: fromUtf8(metadata),
    recipe,
  };
  return { ...fields, seal: checksum(toUtf8(JSON.stringify(fields))) };
}

/** `given` is a receipt, or its text. */
export function stagedIn(given: unknown, place: Place): Staged {
  try {
    const { archive, source, shard, dense, etag, metadata, recipe, seal } =
      typeof given === 'string' ? JSON.parse(given) : given;
    const staged = {
      archive,
      source,
      shard: shardFromJson(shard, dense),
      etag,
      metadata: toUtf8(metadata),
      recipe,
    };
    if (receiptOf(staged).seal === seal) return staged;
  } catch {
    // Reported below.
  }
  throw inputError(place, 'this is not a receipt as `pds stage` printed it');
}
