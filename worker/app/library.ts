// What pds-edge/worker exports, apart from how its decoder is loaded.

import type { Hono } from 'hono';
import { InputError } from '../../shared/errors.ts';
import type { Archive } from '../../shared/reader/archive.ts';
import { type ArchiveBytes, viewOf } from '../../shared/sources/bytes.ts';
import type { BucketBinding } from '../../shared/sources/r2.ts';
import type { Codec } from '../../shared/zstd/codec.ts';
import { type Isolate, isolateOf, type OpenOptions, openIn } from '../storage/isolate.ts';
import { type AssetsBinding, boundStorage, bundledStorage, isPublished } from '../storage/storage.ts';
import { buildApp } from './app.ts';
import { storageFor } from './origin.ts';
import type { AppOptions } from './settings/options.ts';

export interface WorkerLibrary {
  /** The HTTP interface as a Hono app. Export it, or mount it with `app.route(prefix, createApp())`. */
  createApp(options?: AppOptions): Hono;
  /** Opens an archive in an R2 bucket, or in static assets. Call it in each request: a second open costs no read. */
  openArchive(
    bucket: BucketBinding | AssetsBinding,
    objectKey: string,
    options?: OpenOptions,
  ): Promise<Archive>;
  /** Opens a bundled archive. Its bytes are read in place, and must not change. */
  openArchive(bytes: ArchiveBytes, options?: OpenOptions): Promise<Archive>;
}

/** Every app and every open archive that come from one call share one decoder and one cache. */
export function workerLibrary(codec: Codec, isolate: Isolate = isolateOf(codec)): WorkerLibrary {
  return {
    createApp: (options = {}) => buildApp({ ...isolate, storageFor }, options),
    async openArchive(place: unknown, second?: string | OpenOptions, third: OpenOptions = {}) {
      if (isPublished(place))
        throw new InputError('this archive is published to a bucket, so call the open() of its module');
      const bytes = viewOf(place);
      if (!bytes) return openIn(isolate, boundStorage(place), second as string, third);
      const options = (second ?? {}) as OpenOptions;
      return openIn(isolate, bundledStorage(bytes, options.assets), '', options);
    },
  };
}
