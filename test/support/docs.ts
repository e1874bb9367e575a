import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { start } from './cli.ts';
import { folderOf, ROOT } from './files.ts';

export function codeBlocks(page) {
  const text = readFileSync(join(ROOT, page), 'utf8');
  return Array.from(text.matchAll(/^```(\w+)\n([\s\S]*?)^```/gm), ([, language, code]) => ({
    language,
    code,
  }));
}

/** The blocks whose first line is a comment that names a file. */
export function filesIn(page) {
  const named = codeBlocks(page).map(({ code }) => [
    /^(?:\/\/|#|<!--) ([\w./-]+\.\w+)( -->)?\n/.exec(code)?.[1],
    code,
  ]);
  return Object.fromEntries(named.filter(([name]) => name));
}

/** A user's project with the built package in its node_modules. Bundlers treat a link differently, so it is a copy. */
export function projectWith(files) {
  const project = folderOf({ 'package.json': '{"type":"module"}', ...files });
  const modules = join(project, 'node_modules');
  mkdirSync(modules);
  for (const name of readdirSync(join(ROOT, 'node_modules'))) {
    if (!name.startsWith('.')) symlinkSync(join(ROOT, 'node_modules', name), join(modules, name));
  }
  for (const name of ['dist', 'package.json'])
    cpSync(join(ROOT, name), join(modules, 'pds-edge', name), { recursive: true });
  return project;
}

/** A project as a package manager leaves it when it runs no install script. */
export function projectWithoutNativeZstd() {
  const cwd = projectWith({});
  const binding = join(cwd, 'node_modules/zstd-napi');
  rmSync(binding);
  cpSync(join(ROOT, 'node_modules/zstd-napi'), binding, {
    recursive: true,
    filter: (path) => !/\/(build|deps)$/.test(path),
  });
  const cli = join(cwd, 'node_modules/pds-edge/dist/packer/cli/main.js');
  return { cwd, pds: (...args) => start(process.execPath, [cli, ...args], { cwd }).done };
}
