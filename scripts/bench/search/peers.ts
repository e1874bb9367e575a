// The other engines, each set up as its docs advise for the best results.
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DatabaseSync } from 'node:sqlite';
import MiniSearch, { type Options } from 'minisearch';
import { STOP_WORDS } from '../../../shared/derived/search/english.ts';
import { stemmerFor } from '../../../shared/derived/search/stemmers.ts';
import { type Host, startHost } from '../../support/host.ts';
import { measured } from '../../support/measured.ts';
import { FOLDER } from '../sets.ts';
import type { Collection, Text } from './collections.ts';

export const MINISEARCH_FIELDS = { fields: ['title', 'text'], storeFields: ['title', 'text'] };

/** With stems and, for English, without stop words. */
export async function miniSearchOf(texts: Text[], language: string): Promise<MiniSearch> {
  const stem = await stemmerFor(['en', 'de'].includes(language) ? language : 'none');
  const processTerm: Options['processTerm'] = (term) => {
    const word = term.toLowerCase();
    return language === 'en' && STOP_WORDS.has(word) ? null : stem(word, word);
  };
  const index = new MiniSearch({ ...MINISEARCH_FIELDS, processTerm });
  index.addAll(texts);
  return index;
}

export interface Fts5 {
  search(query: string): string[];
  bytes: number;
}

/** With Porter's stems. A query takes any of its words, but for stop words. */
export function fts5Of(texts: Text[]): Fts5 {
  const database = new DatabaseSync(':memory:');
  database.exec(
    "create virtual table texts using fts5(id unindexed, title, text, tokenize = 'porter unicode61'); begin",
  );
  const insert = database.prepare('insert into texts values (?, ?, ?)');
  for (const { id, title, text } of texts) insert.run(id, title, text);
  database.exec('commit');
  const select = database.prepare('select id from texts where texts match ? order by rank limit 10');
  return {
    search(query) {
      const words = (query.toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu) ?? []).filter(
        (word) => !STOP_WORDS.has(word),
      );
      return words.length > 0
        ? select.all(words.map((word) => `"${word}"`).join(' OR ')).map(({ id }) => String(id))
        : [];
    },
    bytes: Number(
      database
        .prepare('select page_count * page_size as bytes from pragma_page_count, pragma_page_size')
        .get()?.bytes,
    ),
  };
}

export interface Pagefind extends Host {
  cpuSeconds: number;
  bytes: number;
}

/** Indexes a collection's HTML, and serves the files under /pagefind/. */
export async function pagefindOf({ site, texts, language }: Collection): Promise<Pagefind> {
  const [pages, output] = [join(FOLDER, 'pagefind-pages'), join(FOLDER, 'pagefind')];
  for (const folder of [pages, output]) rmSync(folder, { recursive: true, force: true });
  mkdirSync(pages, { recursive: true });
  const escaped = (text: string): string => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  for (const { id, title, text } of site ? [] : texts)
    writeFileSync(
      join(pages, `${id}.html`),
      `<html lang="${language}"><body><h1>${escaped(title)}</h1><p>${escaped(text)}</p></body></html>`,
    );
  const { cpuSeconds } = await measured([
    'node_modules/.bin/pagefind',
    '--site',
    site ?? pages,
    '--output-path',
    output,
    '--keep-index-url',
  ]);
  const host = await startHost();
  host.put('index.html', Buffer.from(`<!doctype html><html lang="${language}"><title>Search</title>`));
  let bytes = 0;
  for (const path of readdirSync(output, { recursive: true, encoding: 'utf8' })) {
    if (!statSync(join(output, path)).isFile()) continue;
    host.put(`pagefind/${path}`, readFileSync(join(output, path)));
    if (/^(index|fragment)\//.test(path)) bytes += statSync(join(output, path)).size;
  }
  return Object.assign(host, { cpuSeconds, bytes });
}

/** An expression for a page: it gives the URLs of Pagefind's first results. */
export function pagefindSearch(query: string, count = 10): string {
  return `import('/pagefind/pagefind.js').then((pagefind) => pagefind.search(${JSON.stringify(query)}))
    .then(({ results }) => Promise.all(results.slice(0, ${count}).map(async (result) => (await result.data()).url)))`;
}
