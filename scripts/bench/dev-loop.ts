// One edit among 10,000 Markdown pages under `pds pack --watch`, beside a full pack.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout } from 'node:timers/promises';
import { user } from '../support/data.ts';
import { measured, PDS } from '../support/measured.ts';
import { type Finding, figure, interleave, millisecondsOf } from './measure.ts';
import { FOLDER } from './sets.ts';

const [FILES, ROUNDS] = [10_000, 5];
const CONTENT = join(FOLDER, 'pages');

function write(i: number, title: string): void {
  const { plan, note } = JSON.parse(user(i, 300).json);
  mkdirSync(join(CONTENT, `${i % 100}`), { recursive: true });
  writeFileSync(join(CONTENT, `${i % 100}/${i}.md`), `---\ntitle: ${title}\ntags: [${plan}]\n---\n${note}\n`);
}

export async function devLoop(): Promise<Finding[]> {
  for (let i = 0; i < FILES; i++) write(i, `Page ${i}`);
  // A file that has only just changed is read at every pack.
  await setTimeout(2000);
  const [output, command] = [join(FOLDER, 'watched.pds'), [...PDS, 'pack', CONTENT, '--content', '-o']];
  const watcher = spawn(command[0], [...command.slice(1), output, '--watch'], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const packs = createInterface(watcher.stdout)[Symbol.asyncIterator]();
  await packs.next();
  const ms = await interleave(ROUNDS, {
    full: async () => 1000 * (await measured([...command, join(FOLDER, 'full.pds')])).seconds,
    edit: (round) => millisecondsOf(() => Promise.all([packs.next(), write(0, `Edit ${round}`)])),
  }).finally(() => watcher.kill());
  assert.match((await measured([...PDS, 'get', output, '0/0'])).stdout, new RegExp(`Edit ${ROUNDS - 1}`));
  return [
    {
      measure: 'from one edit among 10,000 pages to the new archive',
      result: `${figure(ms.edit / ms.full)} of a full pack (${figure(ms.edit)} and ${figure(ms.full)} ms)`,
    },
  ];
}
