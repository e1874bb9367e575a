// Installs the package into empty projects as users do, on Node 20 and 24, and uses it there.
// It downloads from the npm registry. Usage: npm run check:package -- [tarball] [git]
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { withTemporaryFolder } from '../packer/files.ts';
import { user, users, writeRows } from './support/data.ts';
import { OFFLINE } from './support/offline.ts';
import { ROOT } from './support/workerd.ts';
import { wranglerDev } from './support/wrangler-dev.ts';

Object.assign(process.env, OFFLINE);

const FILES = {
  'package.json': '{ "type": "module", "private": true, "allowScripts": { "zstd-napi": true } }',
  'wrangler.toml': `name = "user"
main = "worker.ts"
compatibility_date = "2026-12-01"
r2_buckets = [{ binding = "BUCKET", bucket_name = "archives" }]`,
  'worker.ts': `import { createApp } from 'pds-edge/worker';
const app = createApp();
export default app;`,
  'cells.csv': Buffer.from('id\n\x80\n', 'latin1'),
  'script.mjs': `import { openArchive, pack } from 'pds-edge';
await pack('cells.csv', 'cells.pds', { key: 'id', encoding: 'windows-1252' });
const archive = await openArchive('cells.pds');
console.log(process.version, JSON.stringify(await archive.get(['€'])));
await archive.close();`,
};

/** Runs a command with `node` first on its PATH, and without the settings that `npm run` passes down. */
function run(cwd: string, node: string, command: string, ...args: string[]): string {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^npm_(package|lifecycle|config_(local_prefix|allow))/.test(name),
  );
  const env = { ...Object.fromEntries(inherited), PATH: dirname(node) + delimiter + process.env.PATH };
  return execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'] });
}

async function check(project: string, spec: string, node: string, major: number): Promise<void> {
  mkdirSync(project);
  for (const [name, content] of Object.entries(FILES)) writeFileSync(join(project, name), content);
  // Enough rows for the threads to start.
  writeRows(users(40_000, 10), join(project, 'rows.jsonl'));
  const { key, json } = user(5, 10);

  run(project, node, 'npm', 'install', spec);
  const pds = join(project, 'node_modules/.bin/pds');
  run(project, node, pds, 'pack', 'rows.jsonl', '-o', 'users.pds');
  assert.equal(run(project, node, pds, 'get', 'users.pds', key.join('/')), `${json}\n`);
  assert.match(run(project, node, node, 'script.mjs'), new RegExp(`^v${major}\\.\\S+ \\{"id":"€"\\}`));

  if (major === 20)
    assert.throws(
      () => run(project, node, pds, 'versions', 'r2://archives/users.pds', '--local'),
      /needs Node/,
    );
  // wrangler and TypeScript need a newer Node than the package does.
  const strictly = [
    '--noEmit',
    '--strict',
    '--module',
    'preserve',
    '--target',
    'esnext',
    '--allowJs',
    '--checkJs',
  ];
  const types = ['--types', 'node', '--typeRoots', join(ROOT, 'node_modules/@types'), '--skipLibCheck'];
  run(project, process.execPath, 'tsc', ...strictly, ...types, 'worker.ts', 'script.mjs');
  run(project, process.execPath, 'wrangler', 'deploy', '--dry-run');
  run(project, process.execPath, pds, 'upload', 'users.pds', 'r2://archives/', '--local');
  const worker = await wranglerDev(project);
  try {
    assert.equal(await (await fetch(new URL(`users/${key.join('/')}`, await worker.url))).text(), json);
  } finally {
    await worker.dispose();
  }
}

await withTemporaryFolder(async (folder) => {
  writeFileSync(join(folder, 'package.json'), '{ "allowScripts": { "node": true } }');
  run(folder, process.execPath, 'npm', 'install', 'node@20');
  const nodes = { 20: realpathSync(join(folder, 'node_modules/.bin/node')), 24: process.execPath };
  const specs: Record<string, () => string> = {
    tarball: () =>
      join(
        folder,
        run(ROOT, process.execPath, 'npm', 'pack', '--silent', '--pack-destination', folder).trim(),
      ),
    git: () => `git+file://${ROOT}`,
  };
  for (const from of process.argv.length > 2 ? process.argv.slice(2) : ['tarball']) {
    const spec = specs[from]();
    for (const [major, node] of Object.entries(nodes)) {
      await check(join(folder, `${from}-${major}`), spec, node, Number(major));
      console.log(`ok: from ${from}, on Node ${major}`);
    }
  }
});
