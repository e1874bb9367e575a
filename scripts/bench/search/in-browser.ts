import { setTimeout } from 'node:timers/promises';
import type { Browser } from 'playwright-core';
import { launchChromium } from '../../support/chromium.ts';
import { type Host, startHost } from '../../support/host.ts';
import { packBytes } from '../../support/pack-bytes.ts';
import { putBrowserEntry } from '../browser-entry.ts';

import { type Finding, figure, median } from '../measure.ts';
import type { Collection } from './collections.ts';
import { pagefindOf, pagefindSearch } from './peers.ts';
import { docsSite } from './sites.ts';

const DELAY_MS = 150;
const CODE = /\.(js|wasm|html)$|\/wasm\./;

async function coldSearches(browser: Browser, host: Host, expressions: string[]): Promise<string> {
  const costs: { bytes: number; rounds: number; requests: number }[] = [];
  for (const expression of expressions) {
    const cost = { bytes: 0, rounds: 0, requests: 0 };
    host.meddle = async ({ body }, { url = '' }) => {
      if (CODE.test(url.split('?')[0])) return;
      const round = cost.rounds + 1;
      await setTimeout(DELAY_MS);
      Object.assign(cost, {
        bytes: cost.bytes + body.length,
        rounds: Math.max(cost.rounds, round),
        requests: cost.requests + 1,
      });
    };
    const page = await browser.newPage();
    await page.goto(`${host.url}/index.html`);
    await page.evaluate(expression);
    await page.close();
    costs.push(cost);
  }
  const spread = (field: keyof (typeof costs)[0], unit = 1): string => {
    const all = costs.map((cost) => Math.round(cost[field] / unit));
    return `${median(all)} (at most ${Math.max(...all)})`;
  };
  return `${spread('bytes', 1000)} kB, ${spread('requests')} requests, ${spread('rounds')} rounds`;
}

export async function inBrowser(collection: Collection): Promise<Finding[]> {
  const { input, options, queries } = docsSite(collection);
  await using browser = await launchChromium();
  await using ours = await startHost();
  await using pagefind = await pagefindOf(collection);
  const code = await putBrowserEntry(ours);
  ours.put('a.pds', await packBytes(input(), { ...options, dense: true }));
  const search = (query: string): string =>
    `import('/browser/index.js').then((pds) => pds.openArchive('a.pds')).then((archive) => archive.search(${JSON.stringify(query)}))`;

  return [
    {
      measure: `${collection.name}: a cold search in Chromium, without code`,
      result: await coldSearches(browser, ours, queries.map(search)),
    },
    {
      measure: 'the same, with Pagefind',
      result: await coldSearches(browser, pagefind, queries.map(pagefindSearch)),
    },
    {
      measure: 'a page that never searches: code fetched, with the decoder',
      result: `${figure(code / 1000)} kB`,
    },
  ];
}
