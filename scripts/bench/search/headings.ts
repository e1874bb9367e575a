// Whether a heading that occurs once in a site finds its own section, beside Pagefind on the same HTML.
import { globSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pageIn } from '../../../packer/derived/search/page.ts';
import { openArchive } from '../../../packer/index.ts';
import { type Child, htmlOf } from '../../../packer/pages/nodes.ts';
import { filesIn } from '../../projects/follow-advice.ts';
import { launchChromium } from '../../support/chromium.ts';
import { mix } from '../../support/data.ts';
import { packBytes } from '../../support/pack-bytes.ts';
import type { Finding } from '../measure.ts';
import { FOLDER } from '../sets.ts';
import { pagefindOf, pagefindSearch } from './peers.ts';

/** Pagefind is slow to ask, so the two are compared on this many. */
const COMPARED = 100;

/** Renders a folder of Markdown, and gives the folder of its HTML. */
export async function siteOfMarkdown(content: string): Promise<string> {
  const site = join(FOLDER, 'rendered');
  rmSync(site, { recursive: true, force: true });
  await using pages = await openArchive(
    await packBytes(content, { content: true, markdown: { onBrokenLink: 'warn', components: true } }),
  );
  for await (const { key, value } of pages.entries<{ tree: Child[] }>())
    filesIn(site).write(
      `${key.filter(Boolean).join('/') || 'index'}.html`,
      `<html lang="en"><body><main>${htmlOf(value.tree)}</main></body></html>`,
    );
  return site;
}

export async function headingsFound(name: string, site: string): Promise<Finding> {
  const all = globSync('**/*.html', { cwd: site })
    .sort()
    .flatMap((id) => {
      const page = pageIn({ type: 'text/html', text: readFileSync(join(site, id), 'utf8') }, `${id}\0`);
      return (page?.sections ?? []).map(({ heading, anchor }, i) => ({
        id,
        heading,
        anchor: i === 1 && heading === page?.title ? '' : anchor,
      }));
    });
  const once = [...Map.groupBy(all, ({ heading }) => heading.toLowerCase()).values()]
    .flatMap((same, i) =>
      same.length === 1 && /[\p{L}\p{N}]/u.test(same[0].heading) ? { ...same[0], order: mix(i) } : [],
    )
    .sort((a, b) => a.order - b.order);

  await using archive = await openArchive(
    await packBytes(site, { files: true, dense: true, search: '@page' }),
  );
  await using pagefind = await pagefindOf({ name, site, language: 'en', texts: [], questions: [] });
  await using browser = await launchChromium();
  const [page, right] = [await browser.newPage(), { sections: 0, ours: 0, pagefind: 0 }];
  await page.goto(`${pagefind.url}/index.html`);
  for (const [i, { id, heading, anchor }] of once.entries()) {
    const [first] = (await archive.search(heading, { limit: 1 })).results;
    const isPage = first?.key.join('/') === id;
    right.sections += Number(isPage && first.anchor === anchor);
    if (i >= COMPARED) continue;
    right.ours += Number(isPage);
    right.pagefind += Number((await page.evaluate<string[]>(pagefindSearch(heading, 1)))[0] === `/${id}`);
  }
  return {
    measure: `${name}: ${once.length.toLocaleString('en-US')} headings that occur once, as queries`,
    result: `${((100 * right.sections) / once.length).toFixed(1)}% find their own section first. Of ${Math.min(COMPARED, once.length)}, ${right.ours} find their page first, and ${right.pagefind} with Pagefind`,
  };
}
