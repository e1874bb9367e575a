// The sizes that are too large for `npm test`. Needs about 15 GB of disk. Usage: npm run scale -- [keys] [inputs] [document] [offsets] [shards] [spark]
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { createCipheriv } from 'node:crypto';
import { appendFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { withTemporaryFolder } from '../packer/files/temporary.ts';
import { openArchive, type PackSummary, pack } from '../packer/index.ts';
import { formatBytes, formatCount } from '../shared/amounts.ts';
import { MiB } from '../shared/limits.ts';
import { shards, spark } from './scale-shards.ts';
import { user, users, writeRows } from './support/data.ts';
import { INPUTS } from './support/inputs.ts';

const CLI = 'dist/packer/cli/main.js';
const REPORT_PEAK = `data:text/javascript,process.on('exit',()=>console.log(process.resourceUsage().maxRSS))`;
/** Makes a generated value about 200 bytes long. */
const WORDS = 22;

/** Packs in a process of its own, so that the time and the peak of resident memory are the command's. */
function packed(input: string, ...flags: string[]): PackSummary & { peak: number } {
  const args = ['--import', REPORT_PEAK, CLI, 'pack', input, '-o', `${input}.pds`, '--json', ...flags];
  const lines = execFileSync(process.execPath, args, { encoding: 'utf8' }).trim().split('\n');
  const result = { ...JSON.parse(lines[0]), peak: Number(lines.at(-1)) * 1024 };
  console.log(
    `${formatCount(result.keys, 'key')}, ${formatBytes(result.bytesIn)} of values:`,
    `${result.seconds.toFixed(1)} s, ${formatBytes(result.peak)} resident`,
  );
  assert(result.peak <= 1024 * MiB, 'over 1 GiB of memory');
  return result;
}

async function expectUsers(path: string, count: number, keyOf: (i: number) => string[]): Promise<void> {
  await using archive = await openArchive(path);
  for (let i = 0; i < count; i += 997)
    assert.deepEqual(await archive.get(keyOf(i)), JSON.parse(user(i, WORDS).json));
}

const CHECKS: Record<string, (folder: string) => Promise<void>> = {
  async keys(folder) {
    const seconds: number[] = [];
    for (const count of [1e6, 1e7, 3e7]) {
      const input = join(folder, `${count}.jsonl`);
      writeRows(users(count, WORDS), input);
      const summary = packed(input);
      await expectUsers(summary.output, count, (i) => user(i).key);
      const dense = packed(input, '--dense');
      await expectUsers(dense.output, count, (i) => user(i).key);
      assert(dense.peak <= summary.peak, 'dense takes more memory');
      seconds.push(summary.seconds);
      assert(summary.peak < 600 * MiB, 'over 600 MiB of memory');
      for (const path of [input, summary.output]) rmSync(path);
    }
    console.log(`Ten times the keys took ${(seconds[1] / seconds[0]).toFixed(1)} times as long`);
    assert(seconds[1] <= 12 * seconds[0]);
  },

  async inputs(folder) {
    for (const [i, [name, { count, flags, write }]] of Object.entries(INPUTS).entries()) {
      const [usual, large] = [count, 10 * count].map((n) =>
        packed(write(join(folder, `${i}-${n}`), n), ...flags),
      );
      const [time, memory] = [large.seconds / usual.seconds, large.peak / usual.peak];
      console.log(
        `${name}: ten times the input took ${time.toFixed(1)} times as long, and ${memory.toFixed(1)} times the memory\n`,
      );
      assert(time <= 12 && memory <= 10);
    }
  },

  async document(folder) {
    const input = join(folder, 'document.json');
    let count = 0;
    do {
      const records = Array.from({ length: 10_000 }, (_, i) => user(count + i, WORDS).json);
      appendFileSync(input, (count ? ',' : '[') + records.join(','));
      count += records.length;
    } while (statSync(input).size < 600e6);
    appendFileSync(input, ']');
    await expectUsers(packed(input, '--key', 'id').output, count, (i) => [String(i)]);
  },

  shards,
  spark,

  async offsets(folder) {
    const keyOf = (i: number): string[] => [String(i).padStart(4, '0')];
    const textOf = (i: number): string =>
      createCipheriv('aes-128-ctr', keyOf(i)[0].repeat(4), Buffer.alloc(16))
        .update(Buffer.alloc(3 * MiB))
        .toString('base64');
    const count = 1100;
    function* rows(): Generator<[string[], string]> {
      for (let i = 0; i < count; i++) yield [keyOf(i), textOf(i)];
    }
    const { output, bytesOut } = await pack(rows(), join(folder, 'large.pds'), { mode: 'none' });
    assert(bytesOut > 2 ** 32);
    await using archive = await openArchive(output);
    for (const i of [0, 1023, 1024, count - 1]) assert((await archive.get(keyOf(i))) === textOf(i));
    console.log(
      `${formatBytes(bytesOut)} reads back; ${execFileSync(process.execPath, [CLI, 'verify', output])}`,
    );
  },
};

const chosen = process.argv.slice(2);
for (const name of chosen.length > 0 ? chosen : Object.keys(CHECKS)) await withTemporaryFolder(CHECKS[name]);
