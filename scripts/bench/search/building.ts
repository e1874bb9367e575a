// What it costs to build a search index, and to update one.
import { cpSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { pack, update } from '../../../packer/index.ts';
import { formatBytes } from '../../../shared/amounts.ts';
import { measured, PDS } from '../../support/measured.ts';
import { type Finding, figure, interleave } from '../measure.ts';
import { FOLDER } from '../sets.ts';
import type { Collection } from './collections.ts';
import { fts5Of, miniSearchOf, pagefindOf } from './peers.ts';

const ROUNDS = 3;

async function cpuSecondsOf(work: () => unknown): Promise<number> {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6;
}

export async function building(collection: Collection): Promise<Finding[]> {
  const { name, texts, site = '' } = collection;
  const pages = join(FOLDER, 'search-pages');
  cpSync(site, pages, {
    recursive: true,
    filter: (path) => !path.includes('/_') && (path.endsWith('.html') || statSync(path).isDirectory()),
  });
  const bytes = { with: 0, without: 0, pagefind: 0, mini: 0, fts5: 0 };
  const packed =
    (kind: 'with' | 'without', ...flags: string[]) =>
    async (): Promise<number> => {
      const output = join(FOLDER, `search-${kind}.pds`);
      const { cpuSeconds } = await measured([
        ...PDS,
        'pack',
        pages,
        '--files',
        '--dense',
        ...flags,
        '-o',
        output,
      ]);
      bytes[kind] = statSync(output).size;
      return cpuSeconds;
    };
  const cpu = await interleave(ROUNDS, {
    with: packed('with', '--search', '@page'),
    without: packed('without'),
    async pagefind() {
      await using pagefind = await pagefindOf(collection);
      bytes.pagefind = pagefind.bytes;
      return pagefind.cpuSeconds;
    },
    mini: () =>
      cpuSecondsOf(async () =>
        Object.assign(bytes, { mini: Buffer.byteLength(JSON.stringify(await miniSearchOf(texts, 'en'))) }),
      ),
    fts5: () => cpuSecondsOf(() => Object.assign(bytes, { fts5: fts5Of(texts).bytes })),
  });
  const own = cpu.with - cpu.without;
  return [
    {
      measure: `${name}: CPU to build the index from HTML`,
      result: `${figure(own / cpu.pagefind)} of Pagefind's (${figure(own)} and ${figure(cpu.pagefind)} s). With the packing of the pages themselves, ${figure(cpu.with / cpu.pagefind)}`,
    },
    {
      measure: 'the others, from text that has been taken out of the HTML already',
      result: `MiniSearch ${figure(cpu.mini)} s; FTS5 ${figure(cpu.fts5)} s`,
    },
    {
      measure: `${name}: the index's size, with the text for snippets`,
      result: `${formatBytes(bytes.with - bytes.without)}; Pagefind ${formatBytes(bytes.pagefind)}. Before compression, MiniSearch ${formatBytes(bytes.mini)} and FTS5 ${formatBytes(bytes.fts5)}`,
    },
    ...(await updating(collection, pages)),
  ];
}

/** An update sends the page and its part of the index, so the pages are chosen by their size. */
async function updating({ name, texts }: Collection, pages: string): Promise<Finding[]> {
  const [first, copy] = ['first', 'copy'].map((one) => join(FOLDER, `search-${one}`));
  rmSync(first, { recursive: true, force: true });
  await pack(join(FOLDER, 'search-with.pds'), join(first, 'a.pds'), { dense: true, split: true });
  const bySize = texts.toSorted((a, b) => a.text.length - b.text.length);
  const findings: Finding[] = [];
  for (const [label, share] of [
    ['the median page', 0.5],
    ['a page larger than 90% of them', 0.9],
    ['the largest page', 1],
  ] as const) {
    const { id } = bySize[Math.floor(share * (bySize.length - 1))];
    rmSync(copy, { recursive: true, force: true });
    cpSync(first, copy, { recursive: true });
    const text = readFileSync(join(pages, id), 'utf8').replace('</h1>', '</h1><p>One more sentence.</p>');
    const { bytesSent } = await update(join(copy, 'a.pds'), [
      [id, { type: 'text/html; charset=utf-8', text }],
    ]);
    findings.push({
      measure: `${name}: updating a section of ${label}, which has ${formatBytes(text.length)} of HTML`,
      result: `${formatBytes(bytesSent)} sent`,
    });
  }
  return findings;
}
