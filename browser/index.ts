// pds-edge/browser

import { hostCache } from '../shared/cache.ts';
import { InputError, messageOf, StorageError } from '../shared/errors.ts';
import { HOST_LIMITS } from '../shared/limits.ts';
import { checkOptions } from '../shared/options.ts';
import {
  type Archive,
  applyOptions,
  type LocaleOption,
  READ_OPTIONS,
  type ReadOptions,
} from '../shared/reader/archive.ts';
import { openWith } from '../shared/reader/open.ts';
import { inMemory, Reader } from '../shared/reader/reader.ts';
import { type ArchiveBytes, viewOf } from '../shared/sources/bytes.ts';
import { HttpSource } from '../shared/sources/http.ts';
import { CLIENT_RETRIES, retrying } from '../shared/sources/retry.ts';
import type { Source } from '../shared/sources/source.ts';
import type { Codec } from '../shared/zstd/codec.ts';
import { wasmCodec } from '../shared/zstd/wasm.ts';

export * from '../shared/public.ts';

let codec: Promise<Codec> | undefined;

/** Opens an archive on any host that serves byte ranges, or in bytes that won't change. A relative URL is taken from the page's. */
export async function openArchive(
  place: string | URL | ArchiveBytes,
  options: ReadOptions & LocaleOption = {},
): Promise<Archive> {
  checkOptions('openArchive', options, [...READ_OPTIONS, 'locale']);
  const bytes = viewOf(place);
  const context = {
    ...applyOptions(options, HOST_LIMITS),
    ...(bytes ? inMemory(bytes) : { source: sourceAt(resolve(place as string | URL)) }),
    cache: hostCache(options.cacheBytes),
    id: '',
  };
  codec ??= loadCodec();
  return openWith(new Reader({ ...context, codec: await codec }), {
    locale: options.locale,
    release: () => context.cache.clear(),
  });
}

function sourceAt({ href }: URL): Source {
  const pageOrigin = globalThis.location?.origin ?? 'null';
  return retrying(new HttpSource(href, (to, init) => fetch(to, init), pageOrigin), CLIENT_RETRIES);
}

function resolve(url: string | URL): URL {
  try {
    return new URL(
      url,
      (globalThis as { document?: { baseURI: string } }).document?.baseURI ?? globalThis.location?.href,
    );
  } catch {
    throw new InputError(`${url} is not a URL`);
  }
}

async function loadCodec(): Promise<Codec> {
  // Bundlers know this form, and copy the file beside their output.
  const url = new URL('../shared/zstd/zstd.wasm', import.meta.url);
  try {
    const response = await fetch(url);
    if (!response.ok) throw new Error(`HTTP ${response.status}`);
    // compileStreaming would need the host to know the file's media type.
    return wasmCodec(await WebAssembly.compile(await response.arrayBuffer()));
  } catch (cause) {
    codec = undefined;
    throw new StorageError(
      `can't load the zstd decoder from ${url}: ${messageOf(cause)}. Deploy that file with the page and, under a Content-Security-Policy, allow 'wasm-unsafe-eval'`,
      { cause },
    );
  }
}
