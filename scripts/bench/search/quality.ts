// How well each engine ranks, and how often a typo is corrected to the word that was meant.
import { openArchive } from '../../../packer/index.ts';
import { launchChromium } from '../../support/chromium.ts';
import { packBytes } from '../../support/pack-bytes.ts';
import type { Finding } from '../measure.ts';
import { type Collection, gainOf, misspellingsFor, type Question } from './collections.ts';
import { fts5Of, miniSearchOf, pagefindOf, pagefindSearch } from './peers.ts';

/** Pagefind is slow to ask, so it gets this many of a collection's queries. */
const PAGEFIND_QUERIES = 150;

function archiveOf({ site, texts, language }: Collection): Promise<Buffer> {
  if (site) return packBytes(site, { files: true, dense: true, search: '@page' });
  const rows = texts.map(({ id, ...value }) => ({ key: [id], value }));
  return packBytes(rows, { dense: true, search: 'title,text', searchLanguage: language });
}

async function meanGain(
  questions: Question[],
  search: (query: string) => string[] | Promise<string[]>,
): Promise<string> {
  let sum = 0;
  for (const question of questions) sum += gainOf(await search(question.text), question);
  return (sum / questions.length).toFixed(3);
}

export async function qualityTable(collections: Collection[]): Promise<string[]> {
  const lines = ['| nDCG@10 | pds-edge | MiniSearch | FTS5 | Pagefind |', '| --- | --: | --: | --: | --: |'];
  await using browser = await launchChromium();
  for (const collection of collections) {
    const { name, questions, texts, language, site } = collection;
    await using archive = await openArchive(await archiveOf(collection));
    await using pagefind = await pagefindOf(collection);
    const [mini, fts5, page] = [await miniSearchOf(texts, language), fts5Of(texts), await browser.newPage()];
    await page.goto(`${pagefind.url}/index.html`);
    const idOf = (url: string): string =>
      decodeURIComponent(url.slice(1, site ? undefined : -'.html'.length));
    const gains = [
      await meanGain(questions, async (query) =>
        (await archive.search(query)).results.map(({ key }) => key.join('/')),
      ),
      await meanGain(questions, (query) =>
        mini
          .search(query)
          .slice(0, 10)
          .map(({ id }) => id),
      ),
      await meanGain(questions, fts5.search),
      await meanGain(questions.slice(0, PAGEFIND_QUERIES), async (query) =>
        (await page.evaluate<string[]>(pagefindSearch(query))).map(idOf),
      ),
    ];
    await page.close();
    lines.push(`| ${[name, ...gains].join(' | ')} |`);
  }
  return lines;
}

export async function typos(collection: Collection): Promise<Finding> {
  await using archive = await openArchive(await archiveOf(collection));
  const misspellings = misspellingsFor(collection.texts);
  let [right, matched] = [0, 0];
  for (const [typed, meant] of misspellings) {
    const { corrected, total } = await archive.search(typed, { limit: 0 });
    if (corrected === meant) right++;
    else if (!corrected && total > 0) matched++;
  }
  const share = (count: number): string => `${((100 * count) / misspellings.length).toFixed(1)}%`;
  return {
    measure: `${misspellings.length.toLocaleString('en-US')} real misspellings, in the ${collection.name}`,
    result: `${share(right)} are corrected to the intended word. Another ${share(matched)} match as a prefix or by their stem`,
  };
}
