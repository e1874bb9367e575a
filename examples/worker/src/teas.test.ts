import { openEntries } from 'pds-edge';
import { expect, test } from 'vitest';
import { open } from '../.pds/site.js';
import { describeTea } from './teas';

test('with made-up data', async () => {
  const teas = await openEntries([['mint', { name: 'Mint', origin: 'Morocco', price: 4, note: 'Fresh.' }]]);
  expect(await describeTea(teas, 'mint')).toBe('Mint, from Morocco, costs 4. Fresh.');
});

test('with the real data', async () => {
  expect(await describeTea(await open(), 'sencha')).toContain('from Japan');
});
