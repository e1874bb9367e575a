// The parts of `npm run scale` for linked archives: 100 million keys from real shards, and ten million through Spark.
import assert from 'node:assert/strict';
import { appendFileSync, createReadStream, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { link, openArchive, type Receipt, update } from '../packer/index.ts';
import { formatBytes } from '../shared/amounts.ts';
import { KiB, MiB } from '../shared/limits.ts';
import { type Row, randomFrom, user, writeRows } from './support/data.ts';
import { startDataCentre } from './support/data-centre.ts';
import { listen } from './support/host.ts';
import { inspect, measurable } from './support/inspector.ts';
import { measured, PDS } from './support/measured.ts';
import { PDS_COMMAND, SPARK_JOB, sparkSubmit } from './support/spark.ts';
import { startWorker } from './support/workerd.ts';

const [SHARDS, KEYS_A_SHARD] = [100, 1e6];

/** Each million rows have a folder, so that a shard can be made without the others. */
function rowAt(i: number, words = 0): Row {
  const { key, json } = user(i, words);
  return { key: [String(Math.floor(i / KEYS_A_SHARD)).padStart(3, '0'), key[1]], json };
}

function* rowsOf(shard: number): Generator<Row> {
  for (let i = 0; i < KEYS_A_SHARD; i++) yield rowAt(shard * KEYS_A_SHARD + i);
}

/** Five gigabytes are too many for Miniflare's R2, so this binding reads the folder over loopback. */
function bucketAt(url: string): string {
  return `const BUCKET = { async get(key, { range }) {
    const response = await fetch('${url}/' + key + '?' + new URLSearchParams(range));
    return { size: Number(response.headers.get('size')), etag: 'only', arrayBuffer: () => response.arrayBuffer() };
  } };`;
}

export async function shards(folder: string): Promise<void> {
  const [path, started] = [join(folder, 'a.pds'), performance.now()];
  const receipts: Receipt[] = [];
  const cpu = { pack: [] as number[], stage: 0 };
  let next = 0;
  async function lane(name: string): Promise<void> {
    const [rows, file] = [join(folder, `${name}.jsonl`), join(folder, `${name}.pds`)];
    for (let shard = next++; shard < SHARDS; shard = next++) {
      writeRows(rowsOf(shard), rows);
      cpu.pack[shard] = (await measured([...PDS, 'pack', rows, '-o', file, '--threads', '1'])).cpuSeconds;
      const { stdout, cpuSeconds } = await measured([...PDS, 'stage', file, path, '--no-verify']);
      receipts.push(JSON.parse(stdout));
      cpu.stage += cpuSeconds;
    }
    for (const one of [rows, file]) rmSync(one);
  }
  await Promise.all(['left', 'right'].map(lane));
  const bytesRead = (): number => Number(/rchar: (\d+)/.exec(readFileSync('/proc/self/io', 'utf8'))?.[1]);
  const [before, cpuBefore] = [bytesRead(), process.cpuUsage()];
  const { keys } = await link(receipts, path);
  const [linkBytes, { user: linkMicros }] = [(bytesRead() - before) / SHARDS, process.cpuUsage(cpuBefore)];
  const all = cpu.pack.reduce((a, b) => a + b, cpu.stage + linkMicros / 1e6);
  const usual = cpu.pack.toSorted((a, b) => a - b)[SHARDS / 2];
  await using archive = await openArchive(path);
  console.log(
    `${keys} keys, ${formatBytes((await archive.info()).size)}, in ${Math.round((performance.now() - started) / 1000)} s, with a head of ${formatBytes(statSync(path).size)}`,
  );
  console.log(
    `CPU: ${(all / SHARDS).toFixed(1)} s a million keys, ${(all / SHARDS / usual).toFixed(2)} times the median pack of a million`,
  );
  console.log(`link read ${formatBytes(linkBytes)} a shard`);
  assert(keys === SHARDS * KEYS_A_SHARD && linkBytes < 64 * KiB && all / SHARDS < 1.3 * usual);

  const changes = Array.from({ length: 10 }, (_, i) => rowAt(i * 1e7 + 5, 2));
  const { bytesSent } = await update(path, changes);
  console.log(`ten changes sent ${formatBytes(bytesSent)}`);
  assert(bytesSent < 2 * MiB);
  await serve(folder);
}

async function serve(folder: string): Promise<void> {
  await using host = await listen((request, response) => {
    const { pathname, searchParams: range } = new URL(request.url ?? '', 'http://host');
    const { size } = statSync(join(folder, pathname));
    const start = Math.max(Number(range.get('offset') ?? size - Number(range.get('suffix'))), 0);
    const end = start + Number(range.get('length') ?? size) - 1;
    createReadStream(join(folder, pathname), { start, end }).pipe(response.writeHead(200, { size }));
  });
  const random = randomFrom(1);
  const question = (): { path: string; json: string } => {
    // The changed rows have odd numbers.
    const { key, json } = rowAt(2 * random((SHARDS * KEYS_A_SHARD) / 2));
    return { path: `/a/${key.join('/')}`, json };
  };
  const bound = `${bucketAt(host.url)} const withBucket = (inner) => ({ fetch: (request, env, ctx) => inner.fetch(request, { ...env, BUCKET }, ctx) });`;
  await using centre = await startDataCentre(12, {
    source: `import app from './worker/entry.ts'; ${bound}`,
    around: 'withBucket',
    vars: { STORAGE_MS: '300' },
    cacheAPI: false,
  });
  const cold = [];
  for (let isolate = 0; isolate < 12; isolate++) cold.push(await centre.ask(question(), isolate));
  const [rounds, bytes] = [
    Math.max(...cold.map((one) => one.rounds)),
    Math.max(...cold.map((one) => one.bytes)),
  ];
  console.log(`a cold lookup took at most ${rounds} rounds and ${formatBytes(bytes)}`);

  const source = `${bound} ${measurable('./worker/entry.ts').replace('worker.fetch', 'withBucket(worker).fetch')}`;
  await using worker = await startWorker({ source, inspect: true, cacheAPI: false });
  using inspector = await inspect(worker);
  const lane = async (): Promise<void> => {
    for (const { path, json } of Array.from({ length: 250 }, question))
      assert.equal(await (await fetch(worker.url + path)).text(), json);
  };
  await Promise.all(Array.from({ length: 8 }, lane));
  const { total } = await inspector.memory();
  console.log(`after 2,000 random keys, a Worker kept ${formatBytes(total)}`);
  assert(rounds <= 3 && bytes < MiB && total < 128e6);
}

export async function spark(folder: string): Promise<void> {
  const [input, path, count] = [join(folder, 'rows.jsonl'), join(folder, 'a.pds'), 1e7];
  const record = (i: number): string => `{"name":"${user(i).key[1]}",${user(i).json.slice(1)}`;
  for (let at = 0; at < count; at += 1e5)
    appendFileSync(input, Array.from({ length: 1e5 }, (_, i) => `${record(at + i)}\n`).join(''));
  const started = performance.now();
  const { ok, stdout, stderr } = await sparkSubmit(
    [SPARK_JOB, input, '-o', path, '--key', 'name', '--pds', PDS_COMMAND],
    folder,
  );
  assert(ok, stderr);
  console.log(
    `${stdout.trim().split('\n').at(-1)}, in ${Math.round((performance.now() - started) / 1000)} s`,
  );
  await using archive = await openArchive(path);
  for (let i = 0; i < count; i += 9973)
    assert.deepEqual(await archive.get([user(i).key[1]]), JSON.parse(record(i)));
}
