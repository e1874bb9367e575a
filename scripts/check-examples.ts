// Installs the package's tarball into a copy of each example, and checks that app. It downloads from the npm registry,
// and needs Chromium. Usage: npm run check:examples -- [--quick] [NAME…]
import { execFileSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { withTemporaryFolder } from '../packer/files/temporary.ts';
import { checkDocsSite } from './projects/check-docs-site.ts';
import { checkExample } from './projects/check-example.ts';
import { EXAMPLES } from './projects/examples.ts';
import { launchChromium } from './support/chromium.ts';
import { OFFLINE } from './support/offline.ts';
import { shellIn } from './support/shell.ts';
import { ROOT } from './support/workerd.ts';

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { quick: { type: 'boolean' } },
});
Object.assign(process.env, OFFLINE);

await using browser = await launchChromium();
await withTemporaryFolder(async (folder) => {
  const tarball = join(
    folder,
    shellIn(ROOT, [])(`npm pack --silent --pack-destination "${folder}"`).stdout.trim(),
  );
  for (const example of [...EXAMPLES, { name: 'astro-docs', isQuick: false }]) {
    const { name, isQuick } = example;
    if (positionals.length > 0 ? !positionals.includes(name) : flags.quick && !isQuick) continue;
    const [source, project] = [join(ROOT, 'examples', name), join(folder, name)];
    // Without what someone's own run of the example has left there.
    const names = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
      cwd: source,
    });
    for (const path of String(names).split('\0').filter(Boolean))
      cpSync(join(source, path), join(project, path));
    const sh = shellIn(project, []);
    // zstd-napi would take a minute to compile, and everything must work without it.
    sh(`npm install "${tarball}" --ignore-scripts --no-audit --no-fund`);
    await ('archive' in example
      ? checkExample(project, sh, example, browser)
      : checkDocsSite(project, sh, browser));
    console.log(`ok: the ${name} example`);
  }
});
