// Compiles the sources into dist/. First it makes the four files that they import and git doesn't hold.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  chmodSync,
  copyFileSync,
  cpSync,
  existsSync,
  globSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { build } from 'esbuild';
import { buildBrowserFiles } from './build-browser.ts';
import { bundleCli } from './bundle-cli.ts';

const STAMP = 'node_modules/.pds-edge-built';
// The package's `exports` hide this file, so it can't be imported from where it is.
const WASM = 'node_modules/@bokuweb/zstd-wasm/dist/web/zstd.wasm';

/** The archives of the Worker's start-up lookups, one of each layout, one with search and one with columns. Their pages and values make zstd use all its tables. */
async function sampleArchives(): Promise<Buffer[]> {
  // The packer imports a file that this script has only just made.
  const [{ mix, user, users }, { packBytes }] = [
    await import('./support/data.ts'),
    await import('./support/pack-bytes.ts'),
  ];
  const rows = [...users(100)].map(({ key }) => ({ key, json: '0' }));
  const trained = await packBytes(users(500, 10), { dictSize: 512 });
  // After the metadata, which is `{}`, come the dictionary's length and its bytes.
  const dictionary = trained.subarray(10, 10 + trained.readInt32LE(6));
  const sample = { key: ['sample'], json: user(1, 60).json };
  // Values that are all alike fill two leaves with few stored bytes, so the dense lookup passes through a branch too.
  const alike = Array.from({ length: 150 }, (_, i) => ({ key: [`${i}`], json: `"${' '.repeat(400)}"` }));
  const places = Array.from({ length: 700 }, (_, i) => {
    const [a, b] = [mix(i + 1), mix(~i)];
    const place = {
      kind: 'abc'[a % 3],
      size: b % 9000,
      name: 'aAé'[b % 3] + (a % 60),
      lat: a % 90,
      lon: b % 99,
    };
    return { key: [`${i}`], json: JSON.stringify(place) };
  });
  return [
    await packBytes([...rows, sample], { dictionary, level: 3 }),
    await packBytes([...alike, ...users(20), { key: ['sample'], json: user(1, 20).json }], {
      dense: true,
      level: 1,
    }),
    await packBytes(users(12, 200), { dense: true, search: 'plan,note' }),
    await packBytes(places, { dense: true, find: 'kind,size,name', point: 'lat,lon' }),
  ];
}

/** Every npm script that needs dist/ runs this first, and so does `npm pack`. */
function digestOfSources(): string {
  const hash = createHash('sha256');
  const paths = globSync([
    '{browser,packer,shared,worker,views,spark,scripts}/**/*.{ts,js,json,py,svelte}',
    '*.json',
  ]);
  for (const path of paths.sort()) hash.update(`${path}\0`).update(readFileSync(path));
  return hash.digest('hex');
}

if (existsSync('dist') && existsSync(STAMP) && readFileSync(STAMP, 'utf8') === digestOfSources())
  process.exit();
rmSync(STAMP, { force: true });
rmSync('dist', { recursive: true, force: true });
copyFileSync(WASM, 'shared/zstd/zstd.wasm');
writeFileSync(
  'packer/zstd/wasm.generated.ts',
  `// Made by scripts/build.ts.\nexport const ZSTD_WASM: string = '${readFileSync(WASM, 'base64')}';\n`,
);
const box = await build({
  entryPoints: ['browser/search-box/served.ts'],
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2022',
  write: false,
});
writeFileSync(
  'worker/search-box.generated.ts',
  `// Made by scripts/build.ts.\nexport const SEARCH_BOX: string = ${JSON.stringify(box.outputFiles[0].text)};\n`,
);
const samples = (await sampleArchives()).map(
  (bytes, i) =>
    `export const ${['FRAMED', 'DENSE', 'SEARCH', 'COLUMNS'][i]}_SAMPLE: string = '${bytes.toString('base64')}';\n`,
);
writeFileSync('worker/sample.generated.ts', `// Made by scripts/build.ts.\n${samples.join('')}`);
// The search box needs the DOM's types, which clash with a Worker's.
for (const project of ['browser/search-box', '.'])
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', project], { stdio: 'inherit' });
await bundleCli();
await buildBrowserFiles(WASM);
copyFileSync(WASM, 'dist/shared/zstd/zstd.wasm');
cpSync('spark/pds_spark.py', 'dist/spark/pds_spark.py');
// The app's own compiler takes these as they are.
cpSync('views/svelte', 'dist/views/svelte', { recursive: true });
chmodSync('dist/packer/cli/main.js', 0o755);
writeFileSync(STAMP, digestOfSources());
