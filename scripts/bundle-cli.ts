// Node takes longer to find and link the command's modules than to pack a small input, so they are joined into fewer.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { relative } from 'node:path';
import { build, type Plugin } from 'esbuild';

const FOLDER = 'dist/packer/cli';

/** Modules find what a thread must load from their own URLs. So those still name the files that tsc wrote. */
const keepUrls: Plugin = {
  name: 'keep-urls',
  setup({ onLoad }) {
    onLoad({ filter: /\.js$/ }, ({ path }) => {
      // These hold other programs, as text.
      if (path.endsWith('.generated.js')) return undefined;
      const url = `new URL(${JSON.stringify(relative(FOLDER, path))}, import.meta.url).href`;
      return { contents: readFileSync(path, 'utf8').replaceAll('import.meta.url', url) };
    });
  },
};

export async function bundleCli(): Promise<void> {
  const { outputFiles } = await build({
    entryPoints: [`${FOLDER}/main.js`],
    outdir: FOLDER,
    chunkNames: 'chunk-[hash]',
    allowOverwrite: true,
    write: false,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
    plugins: [keepUrls],
  });
  rmSync(FOLDER, { recursive: true });
  mkdirSync(FOLDER);
  for (const { path, contents } of outputFiles) writeFileSync(path, contents);
}
