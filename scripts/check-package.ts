// Installs the package with the commands in docs/deploy.md. Then it sets up each kind of project, and packs, reads and serves there.
// It downloads from the npm registry. Usage: npm run check:package -- [--quick] [--git] [--project PATTERN]
import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { withTemporaryFolder } from '../packer/files/temporary.ts';
import { checkInit } from './projects/check-init.ts';
import { KINDS } from './projects/kinds.ts';
import { user, users, writeRows } from './support/data.ts';
import { OFFLINE } from './support/offline.ts';
import { shellIn } from './support/shell.ts';
import { ROOT } from './support/workerd.ts';
import { wranglerDev } from './support/wrangler-dev.ts';

interface Install {
  /** The first cell of a row in the docs' table. */
  row: string;
  /** The folders of the programs to put first on the PATH. */
  tools: string[];
  /** Whether the install builds zstd-napi. */
  native: boolean;
  quick?: boolean;
}

const INSTALLS: Install[] = [
  { row: 'npm', tools: ['npm11'], native: true },
  { row: 'npm', tools: ['npm12'], native: false },
  { row: 'pnpm', tools: ['pnpm'], native: false, quick: true },
  { row: 'Bun', tools: ['bun'], native: false },
  { row: 'no scripts', tools: ['npm11', 'node20'], native: false, quick: true },
];

/** For each tool: its package, and the program inside that. */
const TOOLS: Record<string, [spec: string, name: string, path: string]> = {
  npm11: ['npm@11', 'npm', 'bin/npm-cli.js'],
  npm12: ['npm@12', 'npm', 'bin/npm-cli.js'],
  pnpm: ['pnpm@latest', 'pnpm', 'pnpm'],
  bun: ['bun@latest', 'bun', 'bin/bun.exe'],
  node20: ['node@20', 'node', 'bin/node'],
};

const SCRIPT = `import { openArchive, pack } from 'pds-edge';
import { createApp } from 'pds-edge/worker';
await pack('cells.csv', 'cells.pds', { key: 'id', encoding: 'windows-1252' });
const archive = await openArchive('cells.pds');
console.log(JSON.stringify(await archive.get(['€'])), typeof createApp().fetch);
await archive.close();`;

const CONFIG = `import { defineConfig } from 'pds-edge';
const key: string = 'id';
export default defineConfig({ archives: { cells: { input: 'cells.csv', key, encoding: 'windows-1252' } } });`;
const BUILT = "import { open } from './.pds/cells.js'; console.log((await (await open()).get('€')).id);";

const DOCS = readFileSync(join(ROOT, 'docs/deploy.md'), 'utf8');
const { values: flags } = parseArgs({
  options: { quick: { type: 'boolean' }, git: { type: 'boolean' }, project: { type: 'string' } },
});
Object.assign(process.env, OFFLINE);

/** Gives a folder that holds just this tool's program. */
function fetchTool(tool: string, folder: string): string {
  const [spec, name, path] = TOOLS[tool];
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ allowScripts: { [name]: true } }));
  shellIn(folder, [])(`npm install ${spec}`);
  symlinkSync(join(folder, 'node_modules', name, path), join(folder, name));
  return folder;
}

/** The commands in one row of the docs' table: to install, and to get the native zstd afterwards. */
function commandsOf(row: string): string[] {
  const line = DOCS.split('\n').find((text) => text.startsWith(`| ${row} `));
  assert.ok(line, `docs/deploy.md has no row for ${row}`);
  return Array.from(line.matchAll(/`([^`]+)`/g), ([, command]) =>
    command.replace('PDS_EDGE', flags.git ? '--allow-git=all "$PDS_EDGE"' : '"$PDS_EDGE"'),
  );
}

async function check(project: string, install: Install, tools: string[], PDS_EDGE: string): Promise<void> {
  mkdirSync(project);
  const bin = join(project, 'node_modules/.bin');
  const sh = shellIn(project, [...tools, bin], { PDS_EDGE });
  // wrangler needs a newer Node than the package does.
  const newNode = shellIn(project, [bin]);
  const [installCommand, nativeCommand] = commandsOf(install.row);
  newNode('npm init -y');
  sh(installCommand);

  for (const [, text, name] of DOCS.matchAll(/^```\w+\n((?:\/\/|#) (worker\.js|wrangler\.toml)\n[^`]*)/gm))
    writeFileSync(join(project, name), text);
  writeFileSync(join(project, 'script.mjs'), SCRIPT);
  writeFileSync(join(project, 'built.mjs'), BUILT);
  writeFileSync(join(project, 'cells.csv'), Buffer.from('id\n\x80\n', 'latin1'));
  // Enough rows for the threads to start.
  writeRows(users(40_000, 10), join(project, 'rows.jsonl'));
  const { key, json } = user(5, 10);
  const packsNatively = (): boolean => !sh('pds pack rows.jsonl -o users.pds').stderr.includes('WASM');

  assert.equal(packsNatively(), install.native);
  assert.equal(sh(`pds get users.pds ${key.join('/')}`).stdout, `${json}\n`);
  assert.equal(sh('node script.mjs').stdout, '{"id":"€"} function\n');
  writeFileSync(join(project, 'pds.config.ts'), CONFIG);
  assert.match(sh('pds build').stdout, /cells\.bin: 1 key/);
  assert.equal(sh('node built.mjs').stdout, '€\n');
  if (install.tools.includes('node20')) assert.match(sh('node --version').stdout, /^v20\./);

  const types = `--types node --typeRoots "${join(ROOT, 'node_modules/@types')}"`;
  newNode(`tsc --noEmit --strict --module preserve --allowJs --checkJs ${types} worker.js script.mjs`);
  newNode('wrangler deploy --dry-run');
  newNode('pds upload users.pds r2://archives/ --local');
  const path = `users/${key.join('/')}`;
  const worker = await wranglerDev(project);
  try {
    assert.equal(await (await fetch(new URL(path, await worker.url))).text(), json);
  } finally {
    await worker.dispose();
  }
  if (flags.quick || install.native) return;
  sh(nativeCommand);
  assert.ok(packsNatively(), `${nativeCommand} didn't give the native zstd`);
}

/** The packages are installed once, and each project has them in its turn. */
async function checkProjects(folder: string, npm: string, PDS_EDGE: string): Promise<void> {
  let project = join(folder, 'installed');
  mkdirSync(project);
  for (const command of ['npm init -y', commandsOf('npm')[0], 'npm install vite @cloudflare/vite-plugin'])
    shellIn(project, [npm], { PDS_EDGE })(command);
  const manifest = readFileSync(join(project, 'package.json'));
  for (const [i, kind] of KINDS.entries()) {
    if (
      flags.project ? !new RegExp(flags.project).test(kind.name) : (flags.quick || flags.git) && !kind.isQuick
    )
      continue;
    const modules = join(project, 'node_modules');
    project = join(folder, `my project ${i}`);
    mkdirSync(project);
    renameSync(modules, join(project, 'node_modules'));
    writeFileSync(join(project, 'package.json'), manifest);
    await checkInit(project, shellIn(project, [npm]), kind);
    console.log(`ok: pds init in ${kind.name}`);
  }
}

await withTemporaryFolder(async (folder) => {
  const spec = flags.git
    ? `git+file://${ROOT}`
    : join(folder, shellIn(ROOT, [])(`npm pack --silent --pack-destination "${folder}"`).stdout.trim());
  const fetched: Record<string, string> = {};
  fetched.npm12 = fetchTool('npm12', join(folder, 'npm12'));
  await checkProjects(folder, fetched.npm12, spec);
  for (const [i, install] of INSTALLS.entries()) {
    if (flags.project || (flags.quick && !install.quick) || (flags.git && install.row !== 'npm')) continue;
    for (const tool of install.tools) fetched[tool] ??= fetchTool(tool, join(folder, tool));
    const tools = install.tools.map((tool) => fetched[tool]);
    await check(join(folder, `project-${i}`), install, tools, spec);
    console.log(`ok: ${install.row}, with ${install.tools.join(' and ')}`);
  }
});
