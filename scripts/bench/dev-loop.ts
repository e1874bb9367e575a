// One edit among 10,000 Markdown pages under `pds pack --watch`, beside a full pack.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { measured, PDS } from '../support/measured.ts';
import { type Finding, figure, interleave, millisecondsOf } from './measure.ts';
import { PAGES, writePage, writePages } from './pages.ts';
import { FOLDER } from './sets.ts';

const ROUNDS = 5;

export async function devLoop(): Promise<Finding[]> {
  await writePages();
  const [output, command] = [join(FOLDER, 'watched.pds'), [...PDS, 'pack', PAGES, '--content', '-o']];
  const watcher = spawn(command[0], [...command.slice(1), output, '--watch'], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const packs = createInterface(watcher.stdout)[Symbol.asyncIterator]();
  await packs.next();
  const ms = await interleave(ROUNDS, {
    full: async () => 1000 * (await measured([...command, join(FOLDER, 'full.pds')])).seconds,
    edit: (round) => millisecondsOf(() => Promise.all([packs.next(), writePage(0, `Edit ${round}`)])),
  }).finally(() => watcher.kill());
  assert.match((await measured([...PDS, 'get', output, '0/0'])).stdout, new RegExp(`Edit ${ROUNDS - 1}`));
  return [
    {
      measure: 'from one edit among 10,000 pages to the new archive',
      result: `${figure(ms.edit / ms.full)} of a full pack (${figure(ms.edit)} and ${figure(ms.full)} ms)`,
    },
  ];
}
