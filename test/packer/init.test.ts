// What `pds init` writes. `npm run check:package` runs the result under wrangler, from the tarball.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { unstable_readConfig as readConfig } from 'wrangler';
import { pds, run } from '../support/cli.ts';
import { contentsOf, folderOf } from '../support/files.ts';

const read = (cwd, name) => readFileSync(join(cwd, name), 'utf8');

test('with no input it makes an example, and adds to the files that are there', async () => {
  const cwd = folderOf({
    '.gitignore': 'node_modules\r\ndist',
    'package.json': '{\n\t"scripts": {\n\t\t"dev": "vite"\n\t}\n}',
  });
  expect(await pds(['init'], { cwd })).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('localhost:8787/about'),
  });
  expect(read(cwd, '.gitignore')).toBe('node_modules\r\ndist\r\n.wrangler/\r\n.dev.vars\r\n/pds-assets/\r\n');
  expect(read(cwd, 'package.json')).toBe(
    '{\n\t"scripts": {\n\t\t"dev": "vite",\n\t\t"deploy": "wrangler deploy"\n\t}\n}\n',
  );
  expect(await contentsOf(join(cwd, 'pds-assets/site.pds'))).toHaveLength(2);
});

test.each(['my data.csv', `it's "$HOME" \`x\`; *.csv`])(
  'the build command keeps %s and the flags as they were typed',
  async (name) => {
    const cwd = folderOf({ [name]: 'a b,n\nx,1\n' });
    const typed = [name, '--key', 'a b', '--numbers', 'n'];
    expect((await pds(['init', ...typed], { cwd })).status).toBe(0);
    const { command } = readConfig({ config: join(cwd, 'wrangler.toml') }).build;
    const words = await run('sh', ['-c', `printf '%s\\n' ${command}`], { cwd });
    expect(words.split('\n').slice(4, 9)).toEqual(typed);
  },
);

test('a second init prints the tables that take the place of its own', async () => {
  const cwd = folderOf();
  await pds(['init'], { cwd });
  const before = read(cwd, 'wrangler.toml');
  const { stdout } = await pds(['init', '--r2', 'archives'], { cwd });
  expect([stdout, read(cwd, 'wrangler.toml')]).toEqual([
    expect.stringContaining('in place of its [build]'),
    before,
  ]);
  const tables = /^\[build[\s\S]*"site"\n/m.exec(stdout)[0];
  writeFileSync(join(cwd, 'wrangler.toml'), before.replace(/\[build[\s\S]*/, tables));
  expect(readConfig({ config: join(cwd, 'wrangler.toml') }).r2_buckets).toMatchObject([
    { bucket_name: 'archives' },
  ]);
});

test.each([
  [{ 'wrangler.jsonc': '{}' }, [], 0, /nothing was written[\s\S]*binding = "ASSETS"[\s\S]*createApp/],
  [{ 'worker.js': '' }, ['--r2', 'mine'], 0, /bucket_name = "mine"/],
  [{ 'a.json': '1' }, ['.'], 2, /holds the project itself/],
  [{}, ['absent'], 2, /absent/],
  [{}, ['--r2', 'a"b'], 2, /bucket's name/],
  [{ 'package.json': '{' }, [], 2, /package.json is not JSON/],
])('in a project with %j, init %j writes nothing', async (files, args, status, message) => {
  const cwd = folderOf(files);
  const result = await pds(['init', ...args], { cwd });
  expect([result.status, result.stdout + result.stderr]).toEqual([status, expect.stringMatching(message)]);
  expect(readdirSync(cwd)).toEqual(Object.keys(files));
});
