// pds-edge/browser

import { ALL_STEMMERS } from '../shared/derived/search/all-stemmers.ts';
import { addStemmers } from '../shared/derived/search/stemmers.ts';
import type { Archive, LocaleOption, ReadOptions } from '../shared/reader/archive.ts';
import type { ArchiveBytes } from '../shared/sources/bytes.ts';
import { openWithDecoder } from './open.ts';

export * from '../shared/public.ts';

addStemmers(ALL_STEMMERS);

/** Opens an archive on any host that serves byte ranges, or in bytes that won't change. A relative URL is taken from the page's. */
export function openArchive(
  place: string | URL | ArchiveBytes,
  options: ReadOptions & LocaleOption = {},
): Promise<Archive> {
  return openWithDecoder(fetchWasm, place, options);
}

async function fetchWasm(): Promise<ArrayBuffer> {
  // Bundlers know this form, and copy the file beside their output.
  const url = new URL('../shared/zstd/zstd.wasm', import.meta.url);
  const response = await fetch(url);
  if (!response.ok) throw new Error(`${url} answered HTTP ${response.status}`);
  // compileStreaming would need the host to know the file's media type.
  return response.arrayBuffer();
}
