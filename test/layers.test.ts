// The table under "Layers" in docs/architecture.md.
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
  ...['worker', 'browser', 'packer|worker'].map((own) => [
    new RegExp(`^(${own})/`),
    (path) => new RegExp(`^(${own})/`).test(path) || (ABOVE_THE_TABLE.test(path) && !PAGES.test(path)),
  ]),
];

test('no file imports what its layer may not', () => {
  const files = ['shared', 'worker', 'browser', 'packer']
    .flatMap((folder) =>
      readdirSync(join(ROOT, folder), { recursive: true }).map((name) => `${folder}/${name}`),
    )
    .filter((path) => path.endsWith('.ts'));
  const imports = files.flatMap((file) =>
    Array.from(
      readFileSync(join(ROOT, file), 'utf8').matchAll(/(?:from |import\()'(\.[^']+)'/g),
      ([, path]) => [file, posix.join(posix.dirname(file), path)],
    ),
  );
  expect(imports.length).toBeGreaterThan(500);
  expect(imports.filter(([file, path]) => !RULES.find(([layer]) => layer.test(file))[1](path))).toEqual([]);
});
