// Large answers reserve their memory. `npm run memory` measures what that saves.
import { connect } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startHost } from '../../scripts/support/host.ts';
import { startWorker } from '../../scripts/support/workerd.ts';
import { MiB } from '../../shared/limits.ts';
import { Reservation } from '../../worker/memory/reservation.ts';
import { noise, packBytes } from '../support/files.ts';

const filler = noise(10 * MiB);
const large = (i) => `"${i} ${filler}"`;
const bytes = await packBytes(
  [['small', 1], ...[0, 1, 2, 3, 4, 5].map((i) => ({ key: `${i}`, json: large(i) }))],
  { mode: 'none' },
);
const IDENTITY = { headers: { 'accept-encoding': 'identity' } };

test('large values are read one at a time, and all are right', async () => {
  await using host = await startHost();
  host.put('a.pds', bytes);
  let [now, most] = [0, 0];
  host.meddle = async ({ body }) => {
    if (body.length < MiB) return;
    most = Math.max(most, ++now);
    await new Promise((resolve) => setTimeout(resolve, 100));
    now--;
  };
  await using worker = await startWorker({ vars: { PDS_ORIGIN: host.url } });
  const isRight = async (i) => (await (await fetch(`${worker.url}/a/${i}`, IDENTITY)).text()) === large(i);
  expect([await Promise.all([0, 1, 2, 3, 4, 5].map(isRight)), most]).toEqual([Array(6).fill(true), 1]);
});

test.each(['hangs up', 'stops reading', 'asks with HEAD'])(
  'a client that %s holds nobody up for good',
  { tags: 'large' },
  async (how) => {
    await using worker = await startWorker();
    await worker.put('a.pds', bytes);
    const socket = connect(Number(new URL(worker.url).port), '127.0.0.1').on('error', () => {});
    onTestFinished(() => socket.destroy());
    socket.write(`${how.endsWith('HEAD') ? 'HEAD' : 'GET'} /a/0 HTTP/1.1\r\nhost: a\r\n\r\n`);
    await new Promise((resolve) => socket.once('readable', resolve));
    if (how === 'hangs up') socket.destroy();
    expect(await (await fetch(`${worker.url}/a/small`)).text()).toBe('1');
    expect((await (await fetch(`${worker.url}/a/1`, IDENTITY)).text()) === large(1)).toBe(true);
  },
);

test('a wait that is too long ends as busy, and an abandoned reservation is taken back', async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const queue = new Set();
  expect(new Reservation(queue).take(15 * MiB)).toBeUndefined();
  expect(new Reservation(queue).take(1000)).toBeUndefined();
  const second = new Reservation(queue);
  const refused = expect(second.take(15 * MiB)).rejects.toMatchObject({ code: 'busy' });
  await vi.advanceTimersByTimeAsync(30_000);
  await refused;
  second.end();
  const third = new Reservation(queue).take(15 * MiB);
  await vi.advanceTimersByTimeAsync(15_000);
  expect([await third, queue.size]).toEqual([undefined, 1]);
});
