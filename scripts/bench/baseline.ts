// An earlier commit of this project, built under out/, for the ratios that say what a change of design has gained.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { FOLDER } from './sets.ts';

export const BASELINE = '22f807e';

/** Gives the folder of its checkout. It shares this one's packages, and gets those that have since been dropped. */
export function baseline(): string {
  const outer = resolve(FOLDER, BASELINE);
  const cwd = join(outer, 'checkout');
  if (existsSync(join(cwd, 'dist/shared/zstd/zstd.wasm'))) return cwd;
  rmSync(outer, { recursive: true, force: true });
  mkdirSync(cwd, { recursive: true });
  execFileSync('tar', ['-x'], {
    cwd,
    input: execFileSync('git', ['archive', BASELINE], { maxBuffer: 2 ** 28 }),
  });
  const { dependencies, devDependencies } = JSON.parse(readFileSync(join(cwd, 'package.json'), 'utf8'));
  const dropped = Object.entries({ ...dependencies, ...devDependencies }).filter(
    ([name]) => !existsSync(join('node_modules', name, 'package.json')),
  );
  writeFileSync(join(outer, 'package.json'), JSON.stringify({ dependencies: Object.fromEntries(dropped) }));
  execFileSync('npm', ['install', '--ignore-scripts', '--no-audit'], { cwd: outer });
  symlinkSync(resolve('node_modules'), join(cwd, 'node_modules'));
  execFileSync(process.execPath, ['scripts/build.ts'], { cwd, stdio: 'inherit' });
  return cwd;
}
