// One request a minute: each finds its version overdue, and must check it and read in one round.
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { pack } from '../../packer/index.ts';
import { randomFrom, user, users } from '../../scripts/support/data.ts';
import { startDataCentre } from '../../scripts/support/data-centre.ts';
import { folderOf, packBytes, packSplit } from '../support/files.ts';

const QUIET = { QUIET_MS: '60000', STORAGE_MS: '150', PDS_PIECE_BYTES: '65536' };
const ask = (i, words) => ({ path: `/a/${user(i).key.join('/')}`, json: user(i, words).json });
const filesOf = {
  'a whole file': async (rows) => new Map([['a.pds', await packBytes(rows, { level: 3 })]]),
  'a head': (rows) => packSplit(rows, { level: 3 }),
};

async function publish(centre, files) {
  for (const [path, bytes] of [...files].reverse()) await centre.put(path, bytes);
}

test.each(Object.entries(filesOf))(
  '%s takes one round, and is never stale',
  { tags: 'large' },
  async (kind, packed) => {
    await using centre = await startDataCentre(1, { vars: QUIET });
    await publish(centre, await packed(users(30_000)));
    await centre.ask(ask(0));
    const samples = [];
    for (const i of [1, 2, 3, 4, 5, 5, 5]) samples.push(await centre.ask(ask(i)));
    expect(samples.map(({ rounds }) => rounds)).toEqual([1, 1, 1, 1, 1, 1, 1]);
    // A read of a whole file is its own check.
    if (kind === 'a whole file') expect(samples.at(-1).reads).toBe(1);

    // Key 5 is cached, and key 29,999 is not. A head's old files are still there to be read.
    for (const [words, i] of [
      [1, 5],
      [2, 29_999],
    ]) {
      await publish(centre, await packed(users(30_000, words)));
      await centre.ask(ask(i, words));
    }
    await centre.delete('a.pds');
    expect((await (await fetch(centre.url + ask(29_999).path)).json()).code).toBe('archive_not_found');
  },
);

test('a head among the static assets takes one round', async () => {
  const assets = folderOf();
  await pack(users(30_000), join(assets, 'a.pds'), { split: true, level: 3 });
  const source =
    "import { createApp } from './worker/index.ts'; const app = createApp({ assets: 'ASSETS' });";
  await using centre = await startDataCentre(1, { vars: QUIET, assets, source });
  await centre.ask(ask(0));
  for (const i of [1, 2, 3]) expect(await centre.ask(ask(i))).toMatchObject({ rounds: 1, cacheCalls: 0 });
});

test('openArchive and its first read share one round', async () => {
  const source = `
    import { openArchive } from './worker/index.ts';
    const app = { fetch: async (request, env, ctx) =>
      new Response(await (await openArchive(env.BUCKET, 'a.pds', { ctx })).getBytes(new URL(request.url).pathname.slice(3))) };`;
  await using centre = await startDataCentre(1, { vars: QUIET, source });
  await publish(centre, await filesOf['a whole file'](users(30_000)));
  await centre.ask(ask(0));
  for (const i of [1, 2, 3]) expect((await centre.ask(ask(i))).rounds).toBe(1);
});

test('a million keys in R2 take one round a request', { tags: 'large' }, async () => {
  await using centre = await startDataCentre(1, { vars: { QUIET_MS: '60000', STORAGE_MS: '200' } });
  await publish(centre, await filesOf['a whole file'](users(1e6)));
  await centre.ask(ask(0));
  const [random, rounds] = [randomFrom(3), []];
  while (rounds.length < 40) {
    // A prefetch that the last request didn't need must not count for this one.
    await setTimeout(30);
    rounds.push((await centre.ask(ask(random(1e6)))).rounds);
  }
  expect(rounds).toEqual(Array(40).fill(1));
});
