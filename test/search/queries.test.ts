// Queries at the edge of what a search takes.
import { expect, test } from 'vitest';
import { openEntries } from '../../packer/index.ts';

const TITLE = '国务院办公厅关于进一步优化营商环境降低市场主体制度性交易成本的意见和通知';
const archive = await openEntries(
  [
    { id: 'tea', org: 'A', name: 'tea' },
    { id: 'notice', org: 'B', name: TITLE },
    { id: 'other', org: 'B', name: TITLE.replace('通知', '说明') },
  ],
  { key: 'id', search: 'name', find: 'org' },
);

test.each(['any', 'all'])('with match %s, a phrase that has no words is passed over', async (match) => {
  expect((await archive.search('"\u0301.\u0301" tea', { match })).total).toBe(1);
});

test('a long title without spaces can be matched whole', async () => {
  const { results, isPartial } = await archive.search(TITLE, { match: 'all' });
  expect([results.map(({ key }) => key), isPartial]).toEqual([[['notice']], undefined]);
  expect((await archive.find({ search: TITLE })).items.map(({ key }) => key)).toEqual([['notice']]);
  const endless = String.fromCharCode(...Array.from({ length: 70 }, (_, i) => 0x4e00 + i));
  await expect(archive.find({ search: endless })).rejects.toThrow('without spaces');
});
