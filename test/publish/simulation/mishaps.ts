// One seed of mishaps: an archive is renamed, its head is damaged or moved aside, and sweeps run while many reads fail.
// Once the head is back, the archive must hold every update that was acknowledged.
import assert from 'node:assert/strict';
import { prune } from '../../../packer/commands/prune.ts';
import { update } from '../../../packer/index.ts';
import { withTableOf } from '../../../packer/reader/open.ts';
import { contentIn, storedContent } from '../../../packer/stores/content.ts';
import { randomFrom } from '../../../scripts/support/data.ts';
import { PdsError } from '../../../shared/errors.ts';
import { asLaterHead } from '../../support/forge.ts';
import { commandsFor, INPUTS, KEY, SHARDS } from './simulate.ts';
import { HOUR, Killed, running, World } from './world.ts';

const OLD_KEY = 'old.pds';

export async function simulateMishaps(backend, seed, seen) {
  const random = randomFrom(seed);
  const world = Object.assign(new World(backend, random, seen), { readFaultOdds: 90 });
  const { store } = world;
  const { where, replace, linking } = commandsFor(store);
  const bytesOf = async (key) => {
    const object = await store.head(key);
    return Buffer.from(await storedContent(store.source(key), object).read(0, object.size));
  };
  /** As another tool writes, which may drop the metadata. */
  const write = (key, bytes, metadata) => store.put(key, contentIn(bytes), random(2) ? { metadata } : {});
  async function move(from, to) {
    await write(to, await bytesOf(from), (await store.head(from)).metadata);
    await store.delete(from);
  }

  const first = [replace(INPUTS[0]), replace(INPUTS[5]), linking([SHARDS[0], SHARDS[2]])][random(3)];
  const expected = { ...first.apply(), first: 1 };
  await running.run({ world, skew: 0, isAlone: true, key: OLD_KEY }, async () => {
    await first.run();
    // The commands are given the new name, which on disk must exist.
    if (store.withLock) await write(KEY, Buffer.alloc(0));
    await update(where, [['first', 1]], { keep: store.withLock || random(2) ? undefined : 2 });
  });
  for (const { key } of [...(await store.list('old')), ...(await store.list(`${OLD_KEY}.parts/`))])
    await move(key, key.replace('old', 'a'));

  const attempt = (run, work) =>
    run({}, work).then(
      () => true,
      (error) => {
        if (!(error instanceof PdsError || error instanceof Killed)) throw error;
        if (/nothing was removed/.test(error.message)) world.count('sweep refused');
        return false;
      },
    );
  const pruning = (grace) => async (run) => {
    for (let i = 0; i < 2; i++) await attempt(run, () => prune(where, { grace }));
  };
  for (let round = 0; round < 3; round++) {
    world.now += 25 * HOUR;
    const [head, { metadata }] = [await bytesOf(KEY), await store.head(KEY)];
    const at = random(head.length);
    const [mishap, spoilt] = Object.entries({
      none: head,
      flipped: head.with(at, head[at] ^ (1 << random(8))),
      'cut short': head.subarray(0, at),
      'of a later version': asLaterHead(head),
      'moved aside': undefined,
    })[random(5)];
    world.count(mishap);
    if (mishap !== 'none') await (spoilt ? write(KEY, spoilt, metadata) : move(KEY, 'a.bak'));
    await world.run([pruning(0), pruning()]);
    if (mishap !== 'none') await (spoilt ? write(KEY, head, metadata) : move('a.bak', KEY));

    await world.run([
      pruning(),
      async (run) => {
        if (await attempt(run, () => update(where, [[`k${round}`, round]]))) expected[`k${round}`] = round;
      },
    ]);
    const rows = await withTableOf(store.source(KEY), async (table) => {
      const [cursor, found] = [table.cursor(), {}];
      for (let more = await cursor.seek(); more; more = await cursor.next())
        found[cursor.key.slice(0, -1)] = JSON.parse(Buffer.from(await cursor.value()));
      return found;
    });
    assert.deepEqual({ ...rows, ...expected }, rows, `after a head was ${mishap}`);
  }
}
