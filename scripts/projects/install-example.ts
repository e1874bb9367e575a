// Copies one of the examples, and installs the package's tarball there. It downloads from the npm registry.
import { execFileSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { type Shell, shellIn } from '../support/shell.ts';
import { ROOT } from '../support/workerd.ts';

export function packTarball(folder: string): string {
  return join(folder, shellIn(ROOT, [])(`npm pack --silent --pack-destination "${folder}"`).stdout.trim());
}

export function installExample(name: string, project: string, tarball: string): Shell {
  const source = join(ROOT, 'examples', name);
  // Without what someone's own run of the example has left there.
  const names = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
    cwd: source,
  });
  for (const path of String(names).split('\0').filter(Boolean))
    cpSync(join(source, path), join(project, path));
  const sh = shellIn(project, []);
  // zstd-napi would take a minute to compile, and everything must work without it.
  sh(`npm install "${tarball}" --ignore-scripts --no-audit --no-fund`);
  return sh;
}
