// Pages are rendered on several threads and kept between builds, and neither may show in the result.
import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { pdsProcess } from '../support/cli.ts';
import { projectWith } from '../support/docs.ts';
import { textsOf } from '../support/inputs.ts';
import { pageOf, siteOf, svg } from './support.ts';

const configWith = (markdown) =>
  `export default { archives: { docs: { input: 'docs', content: true, markdown: ${JSON.stringify(markdown)} } } };`;

test('a kept page follows its images, its links and the options', async () => {
  const cwd = projectWith({
    'docs/a.md': '![é](p.svg) [b](b.md#part)\n\n```js\nlet a;\n```',
    'docs/b.md': '## Part',
    'docs/p.svg': svg(2),
    'pds.config.js': configWith({}),
  });
  const built = async (name, text) => {
    writeFileSync(join(cwd, name), text);
    const { stderr } = await pdsProcess(['build'], { cwd });
    return stderr || JSON.parse((await textsOf(join(cwd, '.pds/docs.bin'))).a);
  };
  expect((await built('docs/p.svg', svg(2))).html).toContain('width="2"');
  const keptAt = statSync(join(cwd, '.pds/docs.bin.cache')).mtimeMs;
  expect((await built('docs/p.svg', svg(30))).html).toContain('width="30"');
  expect(statSync(join(cwd, '.pds/docs.bin.cache')).mtimeMs).toBe(keptAt);
  expect((await built('pds.config.js', configWith({ highlight: true }))).html).toContain('shiki');
  expect(await built('pds.config.js', configWith({ components: true }))).toHaveProperty('tree');
  expect(await built('docs/b.md', '## Other')).toMatch(/a\.md:1: "b\.md#part" names a heading/);
  rmSync(join(cwd, 'docs/p.svg'));
  expect(await built('docs/b.md', '## Part')).toMatch(/a\.md:1: "p\.svg" isn't there/);
});

test('the archive is the same on one thread and on three, and so is a fault', async () => {
  const files = Object.fromEntries(
    Array.from({ length: 300 }, (_, i) => [
      `${i}.md`,
      `# ${i}\n[next](${(i + 1) % 300}.md) ${'wörd '.repeat(2500)}`,
    ]),
  );
  const [one, three] = [await siteOf(files, { threads: 1 }), await siteOf(files, { threads: 3 })];
  expect(readFileSync(three.path).equals(readFileSync(one.path))).toBe(true);
  expect((await three.archive.get('99')).html).toContain('<a href="/100">next</a>');
  await expect(siteOf({ ...files, '99.md': 'a\n\n<Badge />' }, { threads: 3 })).rejects.toThrow(
    /99\.md:3: <Badge> is a component/,
  );
});

test("a schema's own body is the one that is rendered", async () => {
  const schema = {
    '~standard': {
      version: 1,
      vendor: '',
      validate: (value) => ({ value: Object.assign(value, { body: 'New' }) }),
    },
  };
  expect(await pageOf('Old', { schema })).toMatchObject({ html: '<p>New</p>', excerpt: 'New' });
});

test('HTML that spans blocks holds them, and the blocks after it keep their own form', async () => {
  const { html } = await pageOf(
    '<details><summary>S</summary>\n\n*in* <kbd>k</kbd>\n\n</span>\n\ntoo\n\n</details>\n\nout',
  );
  expect(html.replaceAll('\n', '')).toBe(
    '<details><summary>S</summary><p><em>in</em> <kbd>k</kbd></p><p>too</p></details><p>out</p>',
  );
});
