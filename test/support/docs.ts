import {
  chmodSync,
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { start } from './cli.ts';
import { folderOf, ROOT } from './files.ts';

/** Those of the whole page, or of the section whose heading starts with `heading`. */
export function codeBlocks(page, heading) {
  const whole = readFileSync(join(ROOT, page), 'utf8');
  const text = heading ? whole.split(/^## /m).find((section) => section.startsWith(heading)) : whole;
  return Array.from(text.matchAll(/^```(\w+)\n([\s\S]*?)^```/gm), ([, language, code]) => ({
    language,
    code,
  }));
}

/** The blocks whose first line is a comment that names a file. */
export function filesIn(page, heading) {
  const named = codeBlocks(page, heading).map(({ code }) => [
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
  mkdirSync(join(modules, '.bin'));
  symlinkSync('../pds-edge/dist/packer/cli/main.js', join(modules, '.bin/pds'));
  chmodSync(join(modules, '.bin/pds'), 0o755);
  return project;
}

/** Does what a recipe says in a project with these files: its commands, with its own files before or after `init`. */
export async function followRecipe(heading, files, page = 'docs/recipes.md') {
  const own = filesIn(page, heading);
  const commands = codeBlocks(page, heading)
    .flatMap(({ language, code }) => (language === 'sh' ? [code] : []))
    .join('');
  const cwd = projectWith(commands.includes('pds init') ? files : { ...files, ...own });
  const { status, stdout, stderr } = await start('sh', ['-ec', commands], { cwd }).done;
  if (status !== 0) throw new Error(stdout + stderr);
  for (const [name, code] of Object.entries(own)) writeFileSync(join(cwd, name), code);
  return { cwd, stdout, stderr };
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
