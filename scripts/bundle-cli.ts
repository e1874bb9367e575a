// Node takes longer to find and link the command's modules than to pack a small input, so they are joined into fewer.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { isAbsolute, join, relative } from 'node:path';
import { build, type Plugin } from 'rolldown';

const FOLDER = 'dist/packer/cli';
/** Each of these makes one file with all that it imports. Otherwise there is one for each set of commands that share some code. */
const JOINED = ['cli/start.js', 'pack/pack.js'];

/** Modules find what a thread must load from their own URLs. So those still name the files that tsc wrote. */
const keepUrls: Plugin = {
  name: 'keep-urls',
  transform(code, path) {
    // These hold other programs, as text.
    if (path.endsWith('.generated.js')) return undefined;
    const url = `new URL(${JSON.stringify(relative(FOLDER, path))}, import.meta.url).href`;
    return code.replaceAll('import.meta.url', url);
  },
};

export async function bundleCli(): Promise<void> {
  const { output } = await build({
    input: `${FOLDER}/main.js`,
    platform: 'node',
    // Users wouldn't have the package of Rolldown's own helpers.
    external: (id) => !id.startsWith('.') && !isAbsolute(id) && !id.includes('@oxc-project/runtime'),
    plugins: [keepUrls],
    write: false,
    output: {
      chunkFileNames: 'chunk-[hash].js',
      codeSplitting: {
        groups: JOINED.map((name, i) => ({
          name: `${i}`,
          test: (id: string) => id.endsWith(name),
          priority: JOINED.length - i,
        })),
      },
    },
  });
  rmSync(FOLDER, { recursive: true });
  mkdirSync(FOLDER);
  for (const file of output) if (file.type === 'chunk') writeFileSync(join(FOLDER, file.fileName), file.code);
}
