// Large answers in workerd, with clients that stall and vanish. `npm run memory` measures what they hold.
// Nothing here is timed: a client that holds another up does so for good, or until a 503.
import { setTimeout } from 'node:timers/promises';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { startHost } from '../../scripts/support/host.ts';
import { digestOf, slowClient } from '../../scripts/support/slow-client.ts';
import { startWorker } from '../../scripts/support/workerd.ts';
import { KiB, MiB } from '../../shared/limits.ts';
import { Bodies } from '../../worker/memory/bodies.ts';
import { Reservation } from '../../worker/memory/reservation.ts';
import { noise, packBytes } from '../support/files.ts';

const filler = noise(11 * MiB);
const text = (i, edition = 1) => `${i} ${edition} ${filler}`;
const photo = filler.slice(0, 400_000);
const NUMBERS = [0, 1, 2, 3];
const siteOf = (edition) =>
  packBytes(
    [['photo', photo], ...NUMBERS.map((i) => [`${i}`, text(i, edition)])].map(([key, text]) => [
      key,
      { type: 'a/b', text },
    ]),
    { mode: 'none' },
  );
const site = await siteOf(1);
const running = new AsyncDisposableStack();
afterAll(() => running.disposeAsync());
const host = running.use(await startHost());

/** A new isolate. `loads` counts its reads of large values, and `hold` may make one wait. */
async function start(vars = { PDS_SITE: 'a' }) {
  host.put('a.pds', site);
  const worker = await startWorker({ vars: { PDS_ORIGIN: host.url, ...vars }, cacheAPI: false });
  onTestFinished(() => worker[Symbol.asyncDispose]());
  const state = { loads: 0, hold: undefined };
  host.meddle = async ({ body }) => void (body.length > MiB && ++state.loads && (await state.hold?.()));
  const client = (path, headers) => {
    const one = slowClient(`${worker.url}/${path}`, headers);
    onTestFinished(one.vanish);
    return one;
  };
  return Object.assign(state, { worker, client, digest: (...args) => client(...args).read() });
}

test('large values are read one at a time, and all are right', async () => {
  const isolate = await start({});
  let [now, most] = [0, 0];
  isolate.hold = async () => {
    most = Math.max(most, ++now);
    await setTimeout(100);
    now--;
  };
  expect([await Promise.all(NUMBERS.map((i) => isolate.digest(`a/${i}`))), most]).toEqual([
    NUMBERS.map((i) => digestOf(JSON.stringify({ type: 'a/b', text: text(i) }))),
    1,
  ]);
});

test('viewers of one file share one read of it, whatever their ranges', async () => {
  const isolate = await start();
  const starts = Array.from({ length: 12 }, (_, i) => i * 900_001);
  const viewers = starts.map((start) => isolate.client('0', { range: `bytes=${start}-` }));
  await Promise.all(viewers.map(({ response }) => response));
  expect([await Promise.all(viewers.map((viewer) => viewer.read())), isolate.loads]).toEqual([
    starts.map((start) => digestOf(text(0).slice(start))),
    1,
  ]);
});

test('clients that have stopped reading hold nobody up, and still get their files', async () => {
  const isolate = await start();
  const stalled = [];
  for (const i of [0, 1, 2]) await stalled[stalled.push(isolate.client(`${i}`)) - 1].response;
  expect([
    await isolate.digest('2', { range: 'bytes=0-1' }),
    await isolate.digest('photo'),
    isolate.loads,
  ]).toEqual([digestOf('2 '), digestOf(photo), 3]);
  expect(await isolate.digest('3')).toBe(digestOf(text(3)));
  for (const [i, client] of stalled.entries()) expect(await client.read()).toBe(digestOf(text(i)));
  // Their bodies had made way, and were read again.
  expect(isolate.loads).toBeGreaterThan(4);
});

test('a download whose file has changed since it made way is cut short, and never mixed', async () => {
  const isolate = await start({ PDS_SITE: 'a', PDS_REVALIDATE: '0' });
  const stalled = isolate.client('0');
  await stalled.response;
  for (const i of [1, 2]) await isolate.client(`${i}`).response;
  host.put('a.pds', await siteOf(2));
  await expect(stalled.read()).rejects.toThrow(/aborted/);
  expect(isolate.worker.log.join()).toContain('a publish has changed the value');
});

test.each(['waits for its turn', 'is being read for', 'is being sent its answer'])(
  'a client that vanishes while it %s holds nobody up',
  async (when) => {
    const isolate = await start();
    const { promise: released, resolve: release } = Promise.withResolvers();
    isolate.hold = () => released;
    const first = isolate.client('0');
    await expect.poll(() => isolate.loads, { timeout: 60_000 }).toBe(1);
    const second = isolate.client('1');
    // A small answer passes both, and shows that the second has arrived.
    expect(await isolate.digest('photo')).toBe(digestOf(photo));
    if (when === 'waits for its turn') second.vanish();
    if (when === 'is being read for') first.vanish();
    await setTimeout(100);
    release();
    if (when === 'is being sent its answer') await first.response.then(first.vanish);
    expect(await isolate.digest('2')).toBe(digestOf(text(2)));
  },
);

test('a client that takes nothing for a quarter of a minute gets its file', { tags: 'large' }, async () => {
  const client = (await start()).client('0');
  await client.response;
  await setTimeout(15_000);
  expect(await client.read()).toBe(digestOf(text(0)));
});

test('a client that reads 16 KB a second gets its file, and others theirs meanwhile', {
  tags: 'large',
}, async () => {
  const isolate = await start();
  const slow = isolate.client('photo').read(16_000);
  for (const i of NUMBERS) expect(await isolate.digest(`${i}`)).toBe(digestOf(text(i)));
  expect(await slow).toBe(digestOf(photo));
});

describe('a reservation', () => {
  function isolate() {
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    const answers = { reservations: new Set(), bodies: new Bodies() };
    return { ...answers, reserve: () => new Reservation(answers) };
  }

  test('ends as busy after a long wait', async () => {
    const { reserve } = isolate();
    expect([reserve().take(15 * MiB), reserve().take(1000), reserve().take(MiB)]).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
    const refused = expect(reserve().take(15 * MiB)).rejects.toMatchObject({ code: 'busy' });
    await vi.advanceTimersByTimeAsync(21_000);
    await refused;
  });

  test('lapses within two seconds once its request runs no more', async () => {
    const { reserve, reservations } = isolate();
    reserve().take(15 * MiB);
    vi.clearAllTimers();
    const next = reserve().take(15 * MiB);
    await vi.advanceTimersByTimeAsync(2000);
    expect(reservations.size).toBe(1);
    await next;
  });

  test("can't be taken up again by a read that outlasts its request, as in a batch that has failed", async () => {
    const { reserve, reservations } = isolate();
    const [holder, waiter] = [reserve(), reserve()];
    holder.take(15 * MiB);
    const refused = expect(waiter.take(15 * MiB)).rejects.toThrow(/has ended/);
    for (const one of [holder, waiter]) one.end();
    expect(() => holder.take(300 * KiB)).toThrow(/has ended/);
    await vi.advanceTimersByTimeAsync(500);
    await refused;
    expect(reservations.size).toBe(0);
  });
});
