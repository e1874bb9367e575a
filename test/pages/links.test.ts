// Links between pages, and the images and files that they use.
import { readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openArchive, pack, update } from '../../packer/index.ts';
import { startWorker } from '../../scripts/support/workerd.ts';
import { pds } from '../support/cli.ts';
import { folderOf } from '../support/files.ts';
import { siteOf, svg } from './support.ts';

const urlsIn = (html) => Array.from(html.matchAll(/(?:href|src)="([^"]*)"/g), ([, url]) => url);
const fetched = (archive, url, init) => archive.serveFile(new Request(`http://site${url}`, init));
const configOf = (options) =>
  `export default { assets: 'public', archives: { docs: { input: 'docs', content: true, markdown: true, ${options} } } };`;

test("a link to a page's file becomes its URL", async () => {
  const { archive } = await siteOf(
    {
      'guide/a.md':
        '## Here\n[1](../b%20c.md#part) [2](./index.md) [3](/b%20c.md?x=1) [4](#here) [5](../b%20c) [6](/app) [7](https://example.com/a.md) <a href="index.md">8</a>',
      'guide/index.md': '',
      'b c.md': '## Part',
    },
    { markdown: { url: '/docs/{key}' } },
  );
  expect(urlsIn((await archive.get('guide/a')).html)).toEqual(
    '/docs/b%20c#part /docs/guide /docs/b%20c?x=1 #here /docs/b%20c /app https://example.com/a.md /docs/guide'.split(
      ' ',
    ),
  );
});

test('broken links are listed with their lines, and stop the build unless they are forgiven', async () => {
  const files = {
    'a.md':
      '---\ntitle: A\n---\n[1](gone.md)\n[2](b.md#server-host)\n[3](draft.md)\n[4](_b.md)\n![5](gone.png)',
    'b.md': '## server.host',
    '_b.md': '',
    'draft.md': '---\ndraft: true\n---\n[unchecked](gone.md)',
  };
  const { message } = await siteOf(files, { exclude: '_*' }).catch((error) => error);
  expect(message).toContain('5 broken links');
  for (const fault of [
    /4\b.*gone\.md.*isn't there/,
    /5\b.*did you mean #serverhost/,
    /6\b.*a draft/,
    /7\b.*left out/,
    /8\b.*gone\.png/,
  ])
    expect(message).toMatch(fault);
  const { summary } = await siteOf(files, { exclude: '_*', markdown: { onBrokenLink: 'warn' } });
  expect([summary.keys, summary.warnings.join()]).toEqual([2, expect.stringContaining('5 broken links')]);
});

test('unpack writes the files that an archive holds', async () => {
  const { path } = await siteOf({ 'a.md': '![A](a.svg)', 'a.svg': svg(3) });
  const folder = folderOf();
  expect((await pds(['unpack', path, folder])).stdout).toContain('2 files');
  const [url] = urlsIn(JSON.parse(readFileSync(join(folder, 'a.json'), 'utf8')).html);
  expect(readFileSync(join(folder, '.pds-files', url.split('/').at(-1)), 'utf8')).toBe(svg(3));
});

test('an archive holds the files of its pages, and follows its updates', async () => {
  const { archive, path, input, open } = await siteOf(
    {
      'a.md': '---\ncover: b.svg\n---\n![A](a.svg) [B](notes.txt)',
      'a.svg': svg(3),
      'b.svg': svg(4),
      'notes.txt': 'hello',
    },
    { images: 'data.cover' },
  );
  const { html, data } = await archive.get('a');
  const [image, notes] = urlsIn(html);
  expect(html).toMatch(/<img src="\/_pds\/site\/a\.\w{16}\.svg" alt="A" width="3" height="10">/);
  expect(data.cover).toEqual({ src: expect.stringMatching(/^\/_pds\/site\/b\./), width: 4, height: 10 });
  const response = await fetched(archive, image);
  expect([response.headers.get('content-type'), await response.text(), await archive.count()]).toEqual([
    'image/svg+xml',
    svg(3),
    1,
  ]);
  expect(await (await fetched(archive, notes, { headers: { range: 'bytes=1-2' } })).text()).toBe('el');

  await using worker = await startWorker({
    source:
      "import { createApp } from './worker/index.ts'; import data from './data.bin'; export default createApp({ bundled: { site: data } });",
    data: readFileSync(path),
  });
  expect(await (await fetch(new URL(image, worker.url))).text()).toBe(svg(3));

  writeFileSync(join(input, 'a.svg'), svg(5));
  await update(path, input);
  const later = await open();
  const [next] = urlsIn((await later.get('a')).html);
  expect([(await fetched(later, image)).status, await (await fetched(later, next)).text()]).toEqual([
    404,
    svg(5),
  ]);
  await pds(['compact', path]);
  expect(await (await fetched(await open(), next)).text()).toBe(svg(5));
});

test('only the files of stored pages are shipped, and stale ones go', async () => {
  const cwd = folderOf({
    'pds.config.ts': configOf("transform: (entry) => (entry.key[0] === 'dropped' ? undefined : entry)"),
    'docs/a.md': '![](a.svg)',
    'docs/draft.md': '---\ndraft: true\n---\n![](secret.svg)',
    'docs/dropped.md': '![](other.svg)',
    ...Object.fromEntries(
      ['a', 'secret', 'other', 'unused'].map((name, i) => [`docs/${name}.svg`, svg(i + 1)]),
    ),
  });
  const shipped = async () => {
    expect((await pds(['build'], { cwd })).status).toBe(0);
    const folder = join(cwd, 'public/_pds/docs');
    return readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'));
  };
  expect(await shipped()).toEqual([svg(1)]);
  writeFileSync(join(cwd, 'docs/a.svg'), svg(9));
  expect(await shipped()).toEqual([svg(9)]);
});

test.each([
  ['../../secret.txt', 'outside the project'],
  ['%2e%2e/%2e%2e/secret.txt', 'outside the project'],
  ['link.txt', 'outside the project'],
  ['../.env', 'hidden'],
  ['private/a.txt', 'left out by exclude'],
])('a link to %s ships nothing', async (link, cause) => {
  const top = folderOf({
    'secret.txt': 'x',
    'app/.env': 'x',
    'app/docs/private/a.txt': 'x',
    'app/docs/a.md': `![a](${link})`,
    'app/pds.config.ts': configOf("exclude: 'private/**'"),
  });
  symlinkSync(join(top, 'secret.txt'), join(top, 'app/docs/link.txt'));
  expect(await pds(['build'], { cwd: join(top, 'app') })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(cause),
  });
  expect(readdirSync(top, { recursive: true }).filter((name) => name.includes('_pds/docs/'))).toEqual([]);
});

test('an update renders its pages as the pack did, and their links may lead to stored ones', async () => {
  const path = join(folderOf(), 'a.pds');
  await pack(folderOf({ 'a.md': 'A' }), path, { content: true, markdown: { url: '/docs/{key}' } });
  await update(path, folderOf({ 'b.md': '[a](a.md)' }));
  await expect(update(path, folderOf({ 'c.md': '[x](x.md)' }))).rejects.toThrow('1 broken link');
  await using archive = await openArchive(path);
  expect([urlsIn((await archive.get('b')).html), await archive.count()]).toEqual([['/docs/a'], 2]);
});

test('an object and a style ship their files, and a field that no page has is named', async () => {
  const { archive, summary } = await siteOf(
    {
      'a.md': `<object data="a.svg"></object>\n\n<div style="background: url('a.svg'), url(/b.png); fill: url(#c)">x</div>`,
      'a.svg': svg(3),
    },
    { images: 'data.covr' },
  );
  expect((await archive.get('a')).html.replace(/\.\w{16}\./g, '.')).toMatch(
    /data="\/_pds\/site\/a\.svg".*url\('\/_pds\/site\/a\.svg'\), url\(\/b\.png\); fill: url\(#c\)/s,
  );
  expect(summary.warnings).toEqual([expect.stringContaining('no record has the field data.covr')]);
});
