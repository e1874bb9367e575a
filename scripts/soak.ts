// Sends requests to several isolates while the archive is replaced and updated, and storage and the Cache API fail.
// Quiet spells let every version fall overdue. It checks every body, and that none is older than PDS_REVALIDATE allows.
// Usage: npm run soak
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { withTemporaryFolder } from '../packer/files/temporary.ts';
import { pack, update, upload } from '../packer/index.ts';
import { formatBytes } from '../shared/amounts.ts';
import { MiB } from '../shared/limits.ts';
import { type Row, randomFrom, user } from './support/data.ts';
import { inspect, measurable } from './support/inspector.ts';
import { type RunningWorker, startWorker, useS3Keys } from './support/workerd.ts';

export interface Plan {
  requests: number;
  connections: number;
  replacements: number;
  keys: number;
  /** Requests in each of four quiet spells. Each comes alone, and every other one follows a publish. */
  quiet: number;
}

export interface Report {
  wrong: string[];
  errors: number;
  failedReads: number;
  cacheFaults: number;
  versionsSeen: number;
  /** What the isolate keeps after each quarter of the requests. */
  memory: number[];
}

const REVALIDATE_MS = 250;
const HANG_MS = 30_000;
const CACHE_BYTES = 2 * MiB;
const COPIES = ['second', 'third', 'fourth'];

/** Key `i` in a release. Each release lacks another tenth of the keys, and its values differ in length. */
function rowOf(i: number, release: number): Row | undefined {
  const { key, json } = user(i, release % 5);
  return i % 10 === release % 10 ? undefined : { key, json: `{"release":${release},"user":${json}}` };
}

function rowsOf(release: number, keys: number): Row[] {
  return Array.from({ length: keys }, (_, i) => rowOf(i, release)).filter((row) => row !== undefined);
}

/** Every third release is a whole file, and every other one of those is dense. The others are updates of the one before, whose files are then removed. */
async function publish(worker: RunningWorker, release: number, keys: number): Promise<void> {
  const [url, rows, options] = [
    'r2://archives/soak.pds',
    rowsOf(release, keys),
    { endpoint: worker.s3Endpoint },
  ];
  if (release % 3 > 0) await update(url, rows, { ...options, remove: 'users' });
  else
    await withTemporaryFolder(async (folder) =>
      upload(
        (await pack(rows, join(folder, 'a.pds'), { level: 3, dense: release % 2 === 1 })).output,
        url,
        options,
      ),
    );
}

/** Asks for one key or a batch, and gives the answer with the one that each release would give. */
async function ask(
  url: string,
  ids: number[],
): Promise<{ status: number; body: string; expected(release: number): string }> {
  const signal = AbortSignal.timeout(HANG_MS);
  if (ids.length === 1) {
    const response = await fetch(`${url}/soak/${user(ids[0]).key.join('/')}`, { signal });
    const text = await response.text();
    const body = response.status === 404 ? JSON.parse(text).code : text;
    return {
      status: response.status,
      body,
      expected: (release) => rowOf(ids[0], release)?.json ?? 'key_not_found',
    };
  }
  const keys = ids.map((i) => user(i).key);
  const response = await fetch(`${url}/soak`, {
    method: 'POST',
    body: JSON.stringify({ keys }),
    signal,
  });
  const expected = (release: number): string => {
    const results = ids.map((i, n) => {
      const row = rowOf(i, release);
      return { key: keys[n], found: row !== undefined, value: row && JSON.parse(row.json) };
    });
    return JSON.stringify({ results });
  };
  return { status: response.status, body: await response.text(), expected };
}

export async function soak({ requests, connections, replacements, keys, quiet }: Plan): Promise<Report> {
  useS3Keys();
  await using worker = await startWorker({
    source: measurable('./scripts/support/faulty-worker.ts'),
    vars: {
      FAIL_SHARE: '0.02',
      PDS_REVALIDATE: String(REVALIDATE_MS / 1000),
      PDS_CACHE_BYTES: String(CACHE_BYTES),
      PDS_PIECE_BYTES: '16384',
    },
    copies: COPIES,
    inspect: true,
  });
  using inspector = await inspect(worker);
  await publish(worker, 0, keys);

  const report: Report = {
    wrong: [],
    errors: 0,
    failedReads: 0,
    cacheFaults: 0,
    versionsSeen: 0,
    memory: [],
  };
  const urls = await Promise.all(['main', ...COPIES].map(worker.urlOf));
  const versions = new Set<number>();
  /** When each release was known to be in place. The last may still be on its way. */
  const liveAt = [0];
  const random = randomFrom(1);
  let [sent, replaced] = [0, 0];
  async function publishNext(): Promise<void> {
    const release = liveAt.push(Infinity) - 1;
    await publish(worker, release, keys);
    liveAt[release] = Date.now();
  }
  async function check(): Promise<void> {
    const oldest = liveAt.findLastIndex((time) => time < Date.now() - REVALIDATE_MS);
    const ids = Array.from({ length: random(20) ? 1 : 3 }, () => random(random(2) ? keys : 50));
    const { status, body, expected } = await ask(urls[random(urls.length)], ids);
    const release = liveAt.findIndex((_, candidate) => candidate >= oldest && expected(candidate) === body);
    if (status === 503) report.errors++;
    else if (release >= 0) versions.add(release);
    else report.wrong.push(`keys ${ids}, releases ${oldest} to ${liveAt.length - 1}: ${status} ${body}`);
  }
  async function connection(until: number): Promise<void> {
    while (sent < until) {
      const due = Math.floor((++sent * (replacements + 1)) / (requests + 1));
      if (due > replaced && liveAt.at(-1) !== Infinity) {
        replaced++;
        await publishNext();
      }
      await check();
    }
  }
  for (const quarter of [1, 2, 3, 4]) {
    await Promise.all(Array.from({ length: connections }, () => connection((requests * quarter) / 4)));
    report.memory.push((await inspector.memory()).total);
    for (let n = 0; n < quiet; n++) {
      if (n % 2 === 0) await publishNext();
      await setTimeout(REVALIDATE_MS + 10);
      await check();
    }
  }
  for (const url of urls) {
    const counts = await (await fetch(`${url}/faults`, { method: 'POST', body: '{}' })).json();
    report.failedReads += counts.failures;
    report.cacheFaults += counts.cacheFaults ?? 0;
  }
  return { ...report, versionsSeen: versions.size };
}

if (import.meta.main) {
  const plan = { requests: 100_000, connections: 64, replacements: 20, keys: 20_000, quiet: 10 };
  const report = await soak(plan);
  console.log({ ...plan, ...report, memory: report.memory.map(formatBytes) });
  assert.deepEqual(report.wrong, []);
  assert(report.errors < plan.requests / 1000, 'too many errors');
  assert(report.memory[3] - report.memory[0] < CACHE_BYTES, 'memory grew');
}
