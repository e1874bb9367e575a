// What readers meet after publishes: many patches, and a cache that holds an old head.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { openArchive, pack, update } from '../../packer/index.ts';
import { randomFrom, user, users } from '../../scripts/support/data.ts';
import { listen } from '../../scripts/support/host.ts';
import { costOf } from '../../scripts/support/workerd.ts';
import { startBucket } from '../support/bucket.ts';
import { pds } from '../support/cli.ts';
import { packFile } from '../support/files.ts';

const { worker, endpoint, archive, proxyWith } = await startBucket();

/** Changes one of 100 neighbours 200 times, and gives the most that one update sent, as a share of the archive. */
async function updateNeighbours(name, count) {
  const site = archive(name);
  const { size } = await site.upload(await packFile(users(count), { level: 3 }), { verify: false });
  await using opened = await openArchive(site.url, { endpoint });
  const { entries } = await opened.list('users', { from: 'h', limit: 100 });
  const values = new Map();
  const [random, proxy] = [randomFrom(1), await proxyWith()];
  let most = 0;
  for (let i = 0; i < 200; i++) {
    const { name } = entries[random(100)];
    values.set(name, user(-i, 2).json);
    proxy.traffic.sent = 0;
    await update(site.url, [{ key: ['users', name], json: values.get(name) }], { endpoint: proxy.endpoint });
    most = Math.max(most, proxy.traffic.sent / size);
  }
  const response = await fetch(`${worker.url}/${name}/users?list&values&from=h&limit=100`);
  const listed = (await response.json()).entries;
  expect(listed).toHaveLength(100);
  for (const { name, value } of listed)
    if (values.has(name)) expect(JSON.stringify(value)).toBe(values.get(name));
  expect(costOf(response).reads).toBeLessThanOrEqual(8);
  return most;
}

test('after 200 updates among a million keys, a list takes 8 reads at most, and none sent 0.1%', {
  tags: 'large',
}, async () => {
  expect(await updateNeighbours('million', 1_000_000)).toBeLessThan(0.001);
});

test.each([{}, { split: true }])(
  'however updates are scattered, 100 neighbours lie in a few files: %j',
  { tags: 'large' },
  async (options) => {
    const path = await packFile(users(1500), { level: 3, ...options });
    const random = randomFrom(2);
    for (let i = 0; i < 200; i++) await update(path, [user(random(1500), 1 + random(3))]);
    const files = new Set();
    await using host = await listen(({ url }, response) => {
      files.add(url);
      response.end(readFileSync(join(dirname(path), url)));
    });
    for (const from of ['0', 'c', 'p']) {
      await using opened = await openArchive(`${host.url}/archive.pds`);
      files.clear();
      const { entries } = await opened.list('users', { from, limit: 100 });
      await opened.getMany(entries.map(({ name }) => ['users', name]));
      expect(files.size).toBeLessThanOrEqual(5);
    }
    expect((await pds(['verify', path])).status).toBe(0);
  },
);

test('a reader gets the new head of a split archive past a cache that holds the old one', async () => {
  const path = await packFile([['n', 1]], { split: true });
  const [cached, asked] = [readFileSync(path), []];
  await using host = await listen(({ url }, response) => {
    asked.push(url);
    try {
      response.end(url === '/archive.pds' ? cached : readFileSync(join(dirname(path), url.split('?')[0])));
    } catch {
      response.writeHead(404).end();
    }
  });
  const url = `${host.url}/archive.pds`;
  await using opened = await openArchive(url, { revalidate: 0 });
  expect(asked).toEqual(['/archive.pds']);
  await pack([['n', 2]], path, { split: true });
  expect([await opened.get('n'), (await pds(['dump', url])).stdout]).toEqual([
    2,
    '{"key":["n"],"value":2}\n',
  ]);
  // It doesn't go back to the old head at the next check.
  asked.length = 0;
  expect([await opened.get('n'), asked.filter((one) => one.endsWith('.bin'))]).toEqual([2, []]);
});
