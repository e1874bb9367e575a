// Does what `pds init` prints, to the letter.
import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** Where each kind of advice goes in a file. */
const PLACES: [heading: RegExp, place: RegExp][] = [
  [/^At the top of/, /^/],
  [/^Before any route that takes every path/, /(?=^\w+\.all\('\*')/m],
  [/^At the start of your fetch handler/, /(?<=async fetch\(.*\n)/],
  [/^Among its plugins/, /(?<=plugins: \[)/],
  [/^Among (its|the) options/, /(?<=Config\(\{\n)/],
  [/^In place of its default export/, /^export default .*\n/m],
];

export interface Files {
  read(path: string): string;
  write(path: string, text: string): void;
  /** It is an error if the file doesn't have `from`. */
  replace(path: string, from: string | RegExp, to: string): void;
}

export function filesIn(project: string): Files {
  const read: Files['read'] = (path) => readFileSync(join(project, path), 'utf8');
  const write: Files['write'] = (path, text) => {
    mkdirSync(dirname(join(project, path)), { recursive: true });
    writeFileSync(join(project, path), text);
  };
  return {
    read,
    write,
    replace(path, from, to) {
      const text = read(path).replace(from, () => to);
      assert.notEqual(text, read(path), `${path} has no ${from}`);
      write(path, text);
    },
  };
}

/** Makes the edits, and gives the commands. A dry run stands in for the deploy. */
export function followAdvice(project: string, printed: string): { dev: string; path: string; ship: string } {
  let file = '';
  for (const [, heading, code] of printed.matchAll(/^(\S.*, (?:add|write):)\n((?: {4}.*\n)+)/gm)) {
    file = / of (\S+\.\w+),/.exec(heading)?.[1] ?? file;
    const place = PLACES.find(([known]) => known.test(heading))?.[1];
    assert(place, `nowhere to follow "${heading}"`);
    filesIn(project).replace(file, place, code);
  }
  const [, dev, path] = /^Try it: +(.*), and open http:\/\/localhost:\d+(\S*)/m.exec(
    printed,
  ) as RegExpExecArray;
  const [, ship] = /^Ship it: +(.*)/m.exec(printed) as RegExpExecArray;
  return { dev, path, ship: ship.replace(/(wrangler deploy).*/, '$1 --dry-run') };
}
