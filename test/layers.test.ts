// The tables under "Layers" in docs/architecture.md.
import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from './support/files.ts';

const BASE = /^shared\/(format\/|json\/|zstd\/|(?!public)[^/]+$)/;
const PAGES = /^shared\/format\/(page|json-index)/;
const ABOVE_THE_TABLE = /^shared\/(?!table\/(?!table\.ts))/;

/** The first row whose pattern matches a file says what that file may import. */
const RULES = [
  [BASE, (path) => BASE.test(path)],
  [/^shared\/sources\//, (path) => BASE.test(path) || path.startsWith('shared/sources/')],
  [/^shared\/table\//, (path) => BASE.test(path) || /^shared\/(sources|table)\//.test(path)],
  [/^shared\//, (path) => path.startsWith('shared/')],
  [/^packer\/(writer\/|commands\/verify)/, (path) => /^(shared|packer)\//.test(path)],
  // What a generated module brings knows nothing of the app.
  [
    /^worker\/(runtime|start-up|storage|memory|in-workerd)/,
    (path) => /^(shared|worker)\/(?!app\/)/.test(path),
  ],
  // A store knows nothing of archives.
  [/^packer\/stores\//, (path) => /^(packer\/|shared\/(sources\/|[^/]+$))/.test(path)],
  ...['worker', 'browser', 'packer|worker'].map((own) => [
    new RegExp(`^(${own})/`),
    (path) => new RegExp(`^(${own})/`).test(path) || (ABOVE_THE_TABLE.test(path) && !PAGES.test(path)),
  ]),
];

/** From the top down. Each part imports only from itself, and from the lines below it. */
const PACKER = [
  ['cli', 'index.ts', 'frameworks', 'worker-on-node.ts'],
  ['runtime-on-node.ts'],
  ['commands'],
  ['publish'],
  ['derived'],
  ['inputs', 'writer'],
  ['pages'],
  ['recipe'],
  ['reader', 'rows'],
  ['stores'],
  ['allow.ts', 'field-names.ts', 'files', 'job.ts', 'threads', 'zstd'],
];

const imports = ['shared', 'worker', 'browser', 'packer']
  .flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true }).map((name) => `${folder}/${name}`),
  )
  .filter((path) => path.endsWith('.ts'))
  .flatMap((file) =>
    Array.from(
      readFileSync(join(ROOT, file), 'utf8').matchAll(/(?:from |import\()'(\.[^']+)'/g),
      ([, path]) => [file, posix.join(posix.dirname(file), path)],
    ),
  );

test('no file imports what its layer may not', () => {
  expect(imports.length).toBeGreaterThan(500);
  expect(imports.filter(([file, path]) => !RULES.find(([layer]) => layer.test(file))[1](path))).toEqual([]);
});

test("the packer's imports go one way, and nothing lies outside its layers", () => {
  expect(readdirSync(join(ROOT, 'packer')).sort()).toEqual(PACKER.flat().sort());
  const partOf = (path) => path.split('/')[1];
  const lineOf = (path) => PACKER.findIndex((line) => line.includes(partOf(path)));
  const inside = imports.filter((paths) => paths.every((path) => path.startsWith('packer/')));
  expect(
    inside.filter(([file, path]) => partOf(file) !== partOf(path) && lineOf(path) <= lineOf(file)),
  ).toEqual([]);
});

test('the writer knows nothing of buckets or locks', () => {
  const used = imports.filter(
    ([file, path]) => file.startsWith('packer/writer/') && path.startsWith('packer/stores/'),
  );
  expect([...new Set(used.map(([, path]) => path))]).toEqual(['packer/stores/content.ts']);
});
