// The archives that the config had when it was last loaded. With their stamps, a build can end without loading it.
import { dirname, join } from 'node:path';
import { OUTPUT_FOLDER } from './places.ts';
import type { ArchivePlan } from './project.ts';
import { readRecord } from './stamp.ts';

export interface Listed {
  name: string;
  output: string;
  stamp: string;
  /** The folder of static assets, if the archive has a module. */
  assets: string | undefined;
}

export interface Listing {
  config: string;
  /** What took the place of the config's `assets`. */
  assets: string | undefined;
  archives: Listed[];
}

export function listedOf({ name, output, stamp, options }: ArchivePlan): Listed {
  return { name, output, stamp, assets: options.assets };
}

export function listingPathOf(root: string): string {
  return join(root, OUTPUT_FOLDER, 'archives.json');
}

/** A project that has been moved or copied has a listing of its old place, which doesn't count. */
export function readListing(root: string): Listing | undefined {
  const listing = readRecord<Listing>(listingPathOf(root));
  return listing?.config && dirname(listing.config) === root ? listing : undefined;
}
