// Where the jump box leads: to a key, to the names that start with the text, or to a search for it.
import { encodePrefix, type Key, parseFolder, parseKey } from '../../../shared/key.ts';
import { decodedIfPossible } from '../../../shared/key-helpers.ts';
import { kindOf, listFolder } from '../../../shared/reader/folders.ts';
import type { Table } from '../../../shared/table/table.ts';
import type { Site } from './parts.ts';

/** The most keys that it tries for one text. */
const MAX_TRIES = 24;

export async function destination(table: Table, site: Site, folder: Key, typed: string): Promise<string> {
  const { links } = site;
  const text = typed.trim().replace(/^\//, '');
  const starts: Key[] = typed.trim().startsWith('/') ? [[]] : [folder, []];
  const key = await new KeyFinder(table).first(readingsOf(typed, starts, site));
  if (key) return links.view(key);

  const prefix = text.replace(/\*$/, '');
  const path = parseKey(prefix);
  const maySearch = table.info.search !== undefined && prefix === text;
  for (const start of starts) {
    const parent = encodePrefix([...start, ...path.slice(0, -1)]);
    const isThere = maySearch
      ? (await listFolder(table, parent, { prefix: path.at(-1), limit: 1 })).members.length > 0
      : await kindOf(table, parent);
    if (isThere) return links.view([...start, ...path.slice(0, -1)], { prefix: path.at(-1) });
  }
  return maySearch ? links.view([], { search: text }) : links.view(starts[0], { prefix });
}

/** What the text may mean, likeliest first: each is a folder, and a path from there. */
function readingsOf(typed: string, starts: Key[], { archive, links }: Site): [Key, Key][] {
  const pasted = links.keyAt(typed.trim());
  if (pasted) return [[pasted, []]];
  const paths = [typed, typed.trim()].map((text) => parseFolder(text.replace(/^\//, '')));
  // The breadcrumbs start with the archive's name, and a copy of them may have spaces around each slash.
  const tidy = paths[1].map((segment) => segment.trim());
  const readings = starts.flatMap((start) =>
    [...paths, tidy, [typed], paths[1].map(decodedIfPossible)].map((path): [Key, Key] => [start, path]),
  );
  return tidy[0] === archive ? [...readings, [[], tidy.slice(1)]] : readings;
}

class KeyFinder {
  readonly #table: Table;
  readonly #kinds = new Map<string, Awaited<ReturnType<typeof kindOf>>>();

  constructor(table: Table) {
    this.#table = table;
  }

  async first(readings: [Key, Key][]): Promise<Key | undefined> {
    for (const [start, path] of readings)
      if (await this.#kindOf([...start, ...path])) return [...start, ...path];
    for (const [start, path] of readings) {
      const key = await this.#withSlashes(start, path);
      if (key) return key;
    }
    return undefined;
  }

  /** A name may have slashes of its own, as the tag `CI/CD` does. */
  async #withSlashes(folder: Key, path: Key): Promise<Key | undefined> {
    for (let length = 1; length <= Math.min(path.length, MAX_TRIES); length++) {
      const key = [...folder, path.slice(0, length).join('/')];
      const kind = await this.#kindOf(key);
      const found =
        length === path.length
          ? kind && key
          : kind === 'folder' && (await this.#withSlashes(key, path.slice(length)));
      if (found) return found;
    }
    return undefined;
  }

  async #kindOf(key: Key): ReturnType<typeof kindOf> {
    if (key.length === 0) return 'folder';
    const encoded = encodePrefix(key);
    if (!this.#kinds.has(encoded) && this.#kinds.size < MAX_TRIES)
      this.#kinds.set(encoded, await kindOf(this.#table, encoded));
    return this.#kinds.get(encoded);
  }
}
