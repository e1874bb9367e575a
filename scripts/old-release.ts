// Checks what a released commit makes of dense archives: it must refuse them, and leave their files alone.
// After it has updated an archive with search, that must not answer.
// It needs this repository's history, and may download that commit's packages. Usage: npm run check:old-release
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { withTemporaryFolder } from '../packer/files/temporary.ts';
import { link, openArchive, pack, update, upload } from '../packer/index.ts';
import { BASELINE, baseline } from './bench/baseline.ts';
import { users } from './support/data.ts';
import { measured } from './support/measured.ts';
import { startWorker, useS3Keys } from './support/workerd.ts';

const OLD = [process.execPath, join(baseline(), 'dist/packer/cli/main.js')];
const KEYS = 2000;

await withTemporaryFolder(async (folder) => {
  const [whole, split, updated, linked] = ['whole', 'split', 'updated', 'linked'].map((name) =>
    join(folder, `${name}.pds`),
  );
  for (const path of [whole, split, updated])
    await pack(users(KEYS), path, { dense: true, split: path === split });
  await update(updated, [['more', 1]]);
  await link([whole], linked);
  const files = readdirSync(folder, { recursive: true });
  for (const path of [whole, split, updated, linked]) {
    const { status, stdout, stderr } = spawnSync(OLD[0], [OLD[1], 'dump', path], { encoding: 'utf8' });
    assert.deepEqual([status, stdout], [3, '']);
    console.log(stderr.trim());
    spawnSync(OLD[0], [OLD[1], 'prune', path, '--grace', '0']);
  }
  assert.deepEqual(readdirSync(folder, { recursive: true }), files);

  const searchable = join(folder, 'searchable.pds');
  await pack([['tea', { name: 'Sencha' }]], searchable, { search: 'name' });
  assert.equal((await measured([...OLD, 'get', searchable, 'tea'])).stdout, '{"name":"Sencha"}\n');
  await measured([...OLD, 'update', searchable, '--remove', 'tea']);
  await using stale = await openArchive(searchable);
  await assert.rejects(stale.search('sencha'), /pds pack old.pds/);

  useS3Keys();
  await using worker = await startWorker({ root: baseline() });
  const [url, endpoint] = ['r2://archives/a.pds', worker.s3Endpoint];
  await upload(split, url, { endpoint });
  await update(url, [['more', 1]], { endpoint });
  assert.equal((await fetch(`${worker.url}/a/more`)).status, 502);
  // It may refuse, or find nothing to remove.
  await measured([...OLD, 'prune', url, '--grace', '0', '--endpoint', endpoint]).catch(() => {});
  await using archive = await openArchive(url, { endpoint });
  assert.equal((await Array.fromAsync(archive.entries())).length, KEYS + 1);
});
console.log(
  `ok: commit ${BASELINE} refuses dense archives, its prune leaves their files alone, and its update stops search`,
);
