// Markdown that none of the user's code touches gives the same template whenever and wherever it is rendered. So such pages are
// rendered on all threads, ahead of their turn, and kept for the next build.
import { hash } from 'node:crypto';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { serialize } from 'node:v8';
import { fromUtf8 } from '../../shared/bytes.ts';
import { hasFunction } from '../../shared/options.ts';
import type { Place } from '../rows/place.ts';
import type { Threads } from '../threads/threads.ts';
import { findShiki } from './highlight.ts';
import { isMdx, type MarkdownOptions } from './options.ts';
import { Renderer } from './render.ts';
import type { ResultCache } from './result-cache.ts';

const NOTHING = { bytes: new Uint8Array() };

interface Setting {
  options: Pick<MarkdownOptions, 'components' | 'highlight'>;
  project: string;
}

/** A task is a value's JSON, and its result the serialised template of its body. */
export function start({
  options,
  project,
}: Setting): (task: { bytes: Uint8Array }) => Promise<{ bytes: Uint8Array }> {
  const renderer = new Renderer(options, project);
  return async ({ bytes }) => {
    if (bytes.length === 0) return NOTHING;
    try {
      const { body } = JSON.parse(fromUtf8(bytes));
      return typeof body === 'string' ? { bytes: serialize(await renderer.render(body)) } : NOTHING;
    } catch {
      // In its turn the page is rendered again, and the fault is reported with its place.
      return NOTHING;
    }
  };
}

const RENDER = { module: import.meta.url, weight: 8, start };

/** Yields each row, with its serialised template if it has one. That is good until the next row. */
export async function* withTemplates<Row extends { json: Uint8Array; place: Place }>(
  rows: Iterable<Row>,
  { components, highlight, plugins }: MarkdownOptions,
  { project, threads, cache }: { project: string; threads: Threads; cache: ResultCache | undefined },
): AsyncGenerator<[Row, Uint8Array?]> {
  if (plugins || hasFunction(highlight)) {
    for (const row of rows) yield [row];
    return;
  }
  const load = createRequire(import.meta.url);
  const versions = [load('pds-edge/package.json').version, highlight && findShiki(project).version];
  const settings = hash(
    'sha256',
    JSON.stringify([
      versions,
      load(join(load.resolve('satteri'), '../../package.json')).version,
      components,
      highlight,
    ]),
  );
  const waiting: { row: Row; name: string; known: Uint8Array | undefined }[] = [];
  function* tasks(): Generator<{ bytes: Uint8Array }> {
    for (const row of rows) {
      const runsCode = row.place.line === 0 && isMdx(row.place.origin);
      const name = cache && !runsCode ? settings.slice(0, 16) + hash('sha256', row.json, 'base64') : '';
      const known = name ? cache?.bytesAt(name) : undefined;
      waiting.push({ row, name, known });
      yield runsCode || known ? NOTHING : { bytes: row.json };
    }
  }
  const setting = { options: { components, highlight }, project };
  for await (const [, { bytes }] of threads.map(RENDER, setting, tasks())) {
    const { row, name, known } = waiting.shift() as (typeof waiting)[number];
    if (bytes.length > 0) cache?.keep(name, new Uint8Array(bytes));
    yield [row, bytes.length > 0 ? bytes : known];
  }
}
