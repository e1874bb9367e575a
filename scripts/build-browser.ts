// Writes each stemmer as a module of the package, and the files that a site without a bundler copies.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { ALL_STEMMERS } from '../shared/derived/search/all-stemmers.ts';

export async function buildBrowserFiles(wasm: string): Promise<void> {
  const codes = Object.keys(ALL_STEMMERS);
  mkdirSync('dist/stemmers');
  for (const code of codes)
    writeFileSync(
      `dist/stemmers/${code}.js`,
      `export { stemmer } from '${/'(.*)'/.exec(String(ALL_STEMMERS[code]))?.[1]}';\n`,
    );
  await build({
    entryPoints: Object.fromEntries([
      ['pds-search', 'browser/search-box/standalone.ts'],
      ...codes.map((code) => [`pds-search-${code}`, `dist/stemmers/${code}.js`]),
    ]),
    outdir: 'dist/standalone',
    define: { ZSTD_BASE64: JSON.stringify(readFileSync(wasm, 'base64')), LANGUAGES: JSON.stringify(codes) },
    banner: { js: '// A part of pds-edge. Its LICENSE and NOTICE files have the terms.' },
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
  });
}
