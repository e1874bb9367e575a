// Whatever has been done to an archive, every query answers as a fresh pack of the same records does.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { compact } from '../../packer/commands/compact.ts';
import { PDS, pack, update } from '../../packer/index.ts';
import { withTable } from '../../packer/reader/open.ts';
import { randomFrom } from '../../scripts/support/data.ts';
import { startBucket } from '../support/bucket.ts';
import { pds } from '../support/cli.ts';
import { folderOf, noise, packFile } from '../support/files.ts';
import { allAnswers, POST_OPTIONS, post } from '../support/posts.ts';

const { archive: inBucket, endpoint } = await startBucket();
const FOLDERS = ['a', 'guide', 'guide/brew', 'm', 'zoo'];
const STEPS = [
  'update',
  'update',
  'update',
  'update',
  'remove',
  'many',
  'compact',
  'repack',
  'save',
  'patch',
  'rollback',
];

async function followModel(seed, { dense, count, steps, hasPicture }) {
  const random = randomFrom(seed);
  const site = inBucket(`model-${seed}`);
  const someId = () => (random(8) ? `${FOLDERS[random(5)]}/p${random(count >> 2)}` : FOLDERS[random(5)]);
  const somePosts = (length) => [...new Set(Array.from({ length }, someId))].map((id) => post(id, random(9)));
  // Beside a large record, derived data is built again inside a patch, and not by writing all anew.
  const picture = hasPicture ? [{ id: 'picture', data: noise(2 ** 20) }] : [];
  const packed = (records) =>
    packFile([...records.values()], { ...POST_OPTIONS, dense, level: 1, mode: 'zstd_no_dict' });
  let records = new Map([...picture, ...somePosts(count)].map((one) => [one.id, one]));
  /** The records of each version, and what has been seen to happen. */
  const versions = new Map([[(await site.upload(await packed(records), { keep: 99 })).version, records]]);
  const seen = new Set();
  const change = (posts, remove) => {
    records = new Map([...records].filter(([id]) => !remove.some((one) => `${id}/`.startsWith(`${one}/`))));
    for (const one of posts) records.set(one.id, one);
  };
  const stored = () => [...records.keys()].filter((id) => id !== 'picture')[random(records.size - 1)];
  const local = async () => (await pack(site.url, join(folderOf(), 'a.pds'), { endpoint, dense })).output;

  for (let step = 0; step < steps; step++) {
    const kind = STEPS[step < STEPS.length ? (step * 4 + seed) % STEPS.length : random(STEPS.length)];
    if (kind === 'update' || kind === 'remove' || kind === 'many') {
      const posts = somePosts(kind === 'many' ? 2 * count : random(4));
      const remove = [someId(), ...(kind === 'remove' ? [stored(), stored()] : [])];
      change(posts, remove);
      expect((await update(site.url, posts, { remove, endpoint })).keys).toBe(records.size);
    } else if (kind === 'compact') await compact(site.url, { endpoint });
    else if (kind === 'repack') {
      const remove = [stored()];
      change([], remove);
      await site.upload(await packFile(site.url, { remove, endpoint, dense }));
    } else if (kind === 'patch') {
      change(somePosts(2), [`${FOLDERS[random(5)]}/p${random(9)}`]);
      await site.upload(await packed(records), { patch: true });
    } else if (kind === 'save') {
      const [path, gone, added] = [await local(), stored(), post(`saved/p${step}`, step)];
      await using store = await new PDS().open(path);
      await store.removeKey(gone);
      await store.addKey(added.id, added);
      await store.save(path);
      change([added], [gone]);
      await site.upload(path);
    } else {
      const wanted = [...versions.keys()][random(versions.size)];
      await site.rollBack(wanted);
      records = versions.get(wanted);
    }
    const { manifest, info } = await withTable(site.url, { endpoint }, async (table) => table);
    versions.set(info.version, records);
    seen.add(`${manifest.layers.length} layers in a ${info.files ? 'head' : 'whole file'}`);
    expect(await allAnswers(site.url, { endpoint }), `step ${step}: ${kind}`).toEqual(
      await allAnswers(await packed(records)),
    );
  }
  expect([...seen]).toEqual(
    expect.arrayContaining([
      '1 layers in a whole file',
      '2 layers in a head',
      ...(hasPicture ? ['1 layers in a head'] : []),
    ]),
  );
  expect((await pds(['verify', site.url, '--endpoint', endpoint])).status).toBe(0);
}

test.each([
  [1, { dense: false, count: 120, steps: 11 }],
  [2, { dense: true, count: 120, steps: 11, hasPicture: true }],
])('seed %i, with %j', followModel);

test.each([
  [3, { dense: true, count: 150, steps: 40 }],
  [4, { dense: false, count: 100, steps: 30, hasPicture: true }],
  // Enough records for fences, and for several leaves.
  [5, { dense: false, count: 3500, steps: 11 }],
  [6, { dense: true, count: 3500, steps: 11 }],
])('seed %i, with %j', { tags: 'large' }, followModel);
