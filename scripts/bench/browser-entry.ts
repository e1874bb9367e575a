// Puts the browser entry on a host, as a bundler splits it, with an empty page.
import { readFileSync } from 'node:fs';
import { build } from 'esbuild';
import type { Host } from '../support/host.ts';

/** Gives the bytes of code that a page fetches if it only reads by key, with the decoder. */
export async function putBrowserEntry(host: Host): Promise<number> {
  const options = {
    bundle: true,
    splitting: true,
    minify: true,
    format: 'esm',
    write: false,
    metafile: true,
    outdir: '/browser',
  } as const;
  const { outputFiles, metafile } = await build({ entryPoints: ['browser/index.ts'], ...options });
  const wasm = readFileSync('shared/zstd/zstd.wasm');
  for (const { path, contents } of outputFiles) host.put(path.slice(1), contents);
  host.put('index.html', Buffer.from('<!doctype html><title>Benchmark</title>'));
  host.put('shared/zstd/zstd.wasm', wasm);
  const entry = Object.values(metafile.outputs).find(({ entryPoint }) => entryPoint === 'browser/index.ts');
  const loaded = entry?.imports.filter(({ kind }) => kind === 'import-statement') ?? [];
  return loaded.reduce(
    (sum, { path }) => sum + metafile.outputs[path].bytes,
    wasm.length + Number(entry?.bytes),
  );
}
