// Opens an archive in a browser.

import { hostCache } from '../shared/cache.ts';
import { InputError, messageOf, StorageError } from '../shared/errors.ts';
import { HOST_LIMITS } from '../shared/limits.ts';
import { checkOptions } from '../shared/options.ts';
import { ALL_QUERY_CODE } from '../shared/reader/all-query-code.ts';
import {
  type Archive,
  applyOptions,
  type LocaleOption,
  READ_OPTIONS,
  type ReadOptions,
} from '../shared/reader/archive.ts';
import { openWith } from '../shared/reader/open.ts';
import { addQueryCode } from '../shared/reader/query-code.ts';
import { inMemory, Reader } from '../shared/reader/reader.ts';
import { type ArchiveBytes, viewOf } from '../shared/sources/bytes.ts';
import { HttpSource } from '../shared/sources/http.ts';
import { CLIENT_RETRIES, retrying } from '../shared/sources/retry.ts';
import type { Source } from '../shared/sources/source.ts';
import type { Codec } from '../shared/zstd/codec.ts';
import { wasmCodec } from '../shared/zstd/wasm.ts';

addQueryCode(ALL_QUERY_CODE);

let codec: Promise<Codec> | undefined;

export async function openWithDecoder(
  loadWasm: () => Promise<ArrayBuffer>,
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
  codec ??= loadCodec(loadWasm);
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

async function loadCodec(loadWasm: () => Promise<ArrayBuffer>): Promise<Codec> {
  try {
    return wasmCodec(await WebAssembly.compile(await loadWasm()));
  } catch (cause) {
    codec = undefined;
    throw new StorageError(
      `can't load the zstd decoder: ${messageOf(cause)}. Deploy its file with the page and, under a Content-Security-Policy, allow 'wasm-unsafe-eval'`,
      { cause },
    );
  }
}
