// The box with its reader and its decoder, as one file for a site that has no bundler.
import { addStemmers } from '../../shared/derived/search/stemmers.ts';
import { openWithDecoder } from '../open.ts';
import { searchWith } from './archives.ts';
import { defineSearchBox } from './element.ts';

/** scripts/build-browser.ts fills these in. */
declare const ZSTD_BASE64: string;
declare const LANGUAGES: string[];

addStemmers(
  Object.fromEntries(
    LANGUAGES.map((code) => [code, () => import(new URL(`pds-search-${code}.js`, import.meta.url).href)]),
  ),
);
const wasm = async (): Promise<ArrayBuffer> =>
  Uint8Array.from(atob(ZSTD_BASE64), (letter) => letter.charCodeAt(0)).buffer;
defineSearchBox(
  '/_pds/search',
  searchWith((url) => openWithDecoder(wasm, url)),
);
