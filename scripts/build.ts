// Compiles the sources into dist/, and puts zstd.wasm where both the sources and dist/ import it.
import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, rmSync } from 'node:fs';

// The package's `exports` hide this file, so it can't be imported from where it is.
const WASM = 'node_modules/@bokuweb/zstd-wasm/dist/web/zstd.wasm';

rmSync('dist', { recursive: true, force: true });
copyFileSync(WASM, 'shared/zstd/zstd.wasm');
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' });
copyFileSync(WASM, 'dist/shared/zstd/zstd.wasm');
chmodSync('dist/packer/cli/main.js', 0o755);
