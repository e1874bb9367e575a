// Installs the package's tarball into a copy of each example, and checks that app. It downloads from the npm registry,
// and needs Chromium. Usage: npm run check:examples -- [--quick] [NAME…]

import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { withTemporaryFolder } from '../packer/files/temporary.ts';
import { checkDocsSite } from './projects/check-docs-site.ts';
import { checkExample } from './projects/check-example.ts';
import { EXAMPLES } from './projects/examples.ts';
import { installExample, packTarball } from './projects/install-example.ts';
import { launchChromium } from './support/chromium.ts';
import { OFFLINE } from './support/offline.ts';

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { quick: { type: 'boolean' } },
});
Object.assign(process.env, OFFLINE);

await using browser = await launchChromium();
await withTemporaryFolder(async (folder) => {
  const tarball = packTarball(folder);
  for (const example of [...EXAMPLES, { name: 'astro-docs', isQuick: false }]) {
    const { name, isQuick } = example;
    if (positionals.length > 0 ? !positionals.includes(name) : flags.quick && !isQuick) continue;
    const project = join(folder, name);
    const sh = installExample(name, project, tarball);
    await ('archive' in example
      ? checkExample(project, sh, example, browser, Boolean(flags.quick))
      : checkDocsSite(project, sh, browser));
    console.log(`ok: the ${name} example`);
  }
});
