// What a generated module tells pds-edge/runtime. Every build of that entry shares it.

import type { Archive } from '../../shared/reader/archive.ts';
import { addQueryCode, type QueryCode } from '../../shared/reader/query-code.ts';
import type { Rehearsal } from '../start-up/rehearse.ts';
import { type Isolate, OPENING, type OpenOptions, openIn } from '../storage/isolate.ts';
import {
  type AssetsBinding,
  bundledStorage,
  isPublished,
  type Published,
  publishedStorage,
} from '../storage/storage.ts';
import { diskAssets, isInWorkerd } from './disk.ts';

export type { FieldsIn, ReferencesIn, StoredIn } from '../../shared/reader/stored-type.ts';
export type { Archive, OpenOptions, Published };

export type Open = (options?: OpenOptions) => Promise<Archive>;

/** What pds-edge/runtime/search and pds-edge/runtime/find export. */
export interface Queries {
  code: Partial<QueryCode>;
  rehearsal: Rehearsal;
}

export interface ModuleSettings {
  /** In workerd: the name of the static assets' binding, and the paths under which they may have a large archive's files. */
  binding: string;
  assetsPaths: string[];
  /** On Node: the folder that the build wrote to. */
  folder?: string;
  queries?: Queries[];
  /** For each field that holds keys, the `open` of their archive's module. */
  references?: [field: string, open: Open][];
}

/** Gives the bindings and the context of the current request. */
export type Current = () => { env: object; ctx: OpenOptions['ctx'] };

/** The archives that this one refers to get the same options, and its locale if they have that. */
export function openerIn(
  isolate: Isolate,
  current: Current | undefined,
  place: ArrayBuffer | Published,
  { binding, assetsPaths, folder, queries = [], references = [] }: ModuleSettings,
): Open {
  for (const { code } of queries) addQueryCode(code);
  // A dev server, or a build that prerenders pages, may run a Worker's code on Node.
  const onDisk = current && isInWorkerd() ? undefined : diskAssets(folder);
  return async (given = {}) => {
    const { env, ctx } = onDisk || !current ? { env: {}, ctx: undefined } : current();
    const bindings = env as Record<string, AssetsBinding | undefined>;
    const openers = references.map(([field, other]) => [
      field,
      (locale?: string) => other({ ...given, locale, [OPENING]: { isLocaleOptional: true } } as OpenOptions),
    ]);
    const options = { ctx, ...given, [OPENING]: { ...Object(given)[OPENING], references: openers } };
    if (isPublished(place))
      return openIn(isolate, publishedStorage(place, bindings), place.objectKey, options);
    const storage = bundledStorage(new Uint8Array(place), given.assets ?? onDisk ?? bindings[binding]);
    return openIn(isolate, { ...storage, basePaths: assetsPaths }, '', options);
  };
}
