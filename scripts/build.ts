// Compiles the sources into dist/. First it makes the three files that they import and git doesn't hold.
import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { bundleCli } from './bundle-cli.ts';

// The package's `exports` hide this file, so it can't be imported from where it is.
const WASM = 'node_modules/@bokuweb/zstd-wasm/dist/web/zstd.wasm';

/** The archive of the Worker's start-up lookup. Its page and its value make zstd use all its tables. */
async function sampleArchive(): Promise<Buffer> {
  // The packer imports a file that this script has only just made.
  const [{ user, users }, { packBytes }] = [
    await import('./support/data.ts'),
    await import('./support/pack-bytes.ts'),
  ];
  const rows = [...users(100)].map(({ key }) => ({ key, json: '0' }));
  const trained = await packBytes(users(500, 10), { dictSize: 512 });
  // After the metadata, which is `{}`, come the dictionary's length and its bytes.
  const dictionary = trained.subarray(10, 10 + trained.readInt32LE(6));
  return packBytes([...rows, { key: ['sample'], json: user(1, 60).json }], { dictionary, level: 3 });
}

rmSync('dist', { recursive: true, force: true });
copyFileSync(WASM, 'shared/zstd/zstd.wasm');
writeFileSync(
  'packer/zstd/wasm.generated.ts',
  `// Made by scripts/build.ts.\nexport const ZSTD_WASM: string = '${readFileSync(WASM, 'base64')}';\n`,
);
writeFileSync(
  'worker/sample.generated.ts',
  `// Made by scripts/build.ts.\nexport const SAMPLE: string = '${(await sampleArchive()).toString('base64')}';\n`,
);
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' });
await bundleCli();
copyFileSync(WASM, 'dist/shared/zstd/zstd.wasm');
cpSync('spark/pds_spark.py', 'dist/spark/pds_spark.py');
chmodSync('dist/packer/cli/main.js', 0o755);
