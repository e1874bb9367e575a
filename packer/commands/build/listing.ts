// The archives that the config had when it was last loaded. With their stamps, a build can end without loading it.
import { join } from 'node:path';
import { OUTPUT_FOLDER } from './places.ts';
import { readRecord } from './stamp.ts';

export interface Listed {
  name: string;
  output: string;
  /** The folder of static assets, if the archive has a module. */
  assets: string | undefined;
}

export interface Listing {
  /** What took the place of the config's `assets`. */
  assets: string | undefined;
  archives: Listed[];
}

export function listingPathOf(root: string): string {
  return join(root, OUTPUT_FOLDER, 'archives.json');
}

/** A project that has been moved or copied has a listing of its old place, which doesn't count. */
export function readListing(root: string): Listing | undefined {
  const listing = readRecord<Listing & { root: string }>(listingPathOf(root));
  return listing?.root === root ? listing : undefined;
}
