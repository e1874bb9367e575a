import { expect, test } from 'vitest';
import { update } from '../../packer/index.ts';
import { best, siteOf } from './support.ts';

const page = (title, body = '') => `---\ntitle: ${title}\n---\n${body}`;
const OPTIONS = { locales: ['en', 'fr', 'ja'], markdown: { url: '/{locale}/{key}' }, find: 'data.title' };
const FILES = {
  'en/index.md': page('Home', 'Running horses'),
  'fr/index.md': page('Accueil', 'Elle chantait'),
  'guide/start.md': page('Start', '[home](../en/index.md)'),
  'guide/start.fr.md': page('Début', '[plus](more.md)'),
  'guide/more.md': page('More', '[start](start.md)'),
  'ja/only.md': page('だけ'),
};

test("a locale has its own pages under the same keys, and else the default's", async () => {
  const { archive, open } = await siteOf(FILES, OPTIONS);
  const [fr, ja] = [await open({ locale: 'fr' }), await open({ locale: 'ja' })];
  const listed = async (one) =>
    (await one.find({ sort: 'data.title' })).items.map(
      ({ key, value }) => `${key.join('/')} ${value.data.title} ${value.locale}`,
    );
  expect(await listed(archive)).toEqual([' Home en', 'guide/more More en', 'guide/start Start en']);
  expect(await listed(fr)).toEqual([' Accueil fr', 'guide/start Début fr', 'guide/more More en']);
  expect([
    await archive.count(),
    await ja.count(),
    await fr.has('only'),
    (await fr.get('')).data.title,
  ]).toEqual([3, 4, false, 'Accueil']);
  expect(await Array.fromAsync(fr.keys('guide'))).toEqual([
    ['guide', 'more'],
    ['guide', 'start'],
  ]);
  // A reader stays in their language, also on a page that has no translation.
  expect((await fr.get('guide/start')).html).toContain('"/fr/guide/more"');
  expect((await fr.get('guide/more')).html).toContain('"/fr/guide/start"');
  await expect(open({ locale: 'de' })).rejects.toThrow('it has en, fr, ja');
});

test('each is searched with its own stems and spellings', async () => {
  const { archive, open } = await siteOf(FILES, OPTIONS);
  const fr = await open({ locale: 'fr' });
  expect([(await best(archive, 'horse runs')).title, (await best(fr, 'chanter')).title]).toEqual([
    'Home',
    'Accueil',
  ]);
  expect([await best(archive, 'chantait'), await best(fr, 'horses')]).toEqual([undefined, undefined]);
  expect([(await fr.search('acceuil ')).corrected, (await archive.search('acceuil ')).corrected]).toEqual([
    'accueil ',
    undefined,
  ]);
  expect((await fr.find({ search: 'chanter ' })).total).toBe(1);
});

test('two files for one page are a stop, and so is an update', async () => {
  await expect(siteOf({ 'a.fr.md': '', 'fr/a.md': '' }, OPTIONS)).rejects.toThrow(
    /a\.fr\.md[\s\S]*fr\/a\.md|fr\/a\.md[\s\S]*a\.fr\.md/,
  );
  const { path, input } = await siteOf(FILES, OPTIONS);
  await expect(update(path, input)).rejects.toThrow('locales');
});
