// A sweep removes nothing unless it knows what every head names.
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { compact } from '../../packer/commands/compact.ts';
import { prune } from '../../packer/commands/prune.ts';
import { link, openArchive, pack, stage, update } from '../../packer/index.ts';
import { STORE, startBucket } from '../support/bucket.ts';
import { pds } from '../support/cli.ts';
import { contentsOf, folderOf, packFile } from '../support/files.ts';
import { asLaterHead } from '../support/forge.ts';

const DAMAGE = {
  'a byte in its middle flipped': (head) => head.with(40, head[40] ^ 1),
  'its first byte flipped': (head) => head.with(0, 0),
  'its last byte flipped': (head) => head.with(-1, 0),
  'its end cut off': (head) => head.subarray(0, -30),
  'a later version': asLaterHead,
};

describe.runIf(STORE === 'miniflare')('on disk', () => {
  async function updatedArchive() {
    const path = await packFile([['n', 0]]);
    await update(path, [['a', 1]]);
    return { path, files: () => readdirSync(`${path}.parts`) };
  }

  test.each(
    Object.entries({ ...DAMAGE, 'no bytes': () => '', 'only zeros': (head) => Buffer.alloc(head.length) }),
  )('prune refuses a head with %s, and says why', async (_, spoil) => {
    const { path, files } = await updatedArchive();
    const [head, before] = [readFileSync(path), files()];
    writeFileSync(path, spoil(head));
    for (const dryRun of [true, false])
      await expect(prune(path, { dryRun })).rejects.toThrow(
        `nothing was removed, since it can't be told which files are in use: ${path}`,
      );
    expect(files()).toEqual(before);
    writeFileSync(path, head);
    expect([(await prune(path)).removed, (await contentsOf(path)).length]).toEqual([[], 2]);
  });

  test.each(Object.entries(DAMAGE))(
    'a head beside the archive with %s keeps its files through a pack',
    async (_, spoil) => {
      const { path, files } = await updatedArchive();
      const [aside, before] = [join(dirname(path), 'archive.bak'), files()];
      writeFileSync(aside, spoil(readFileSync(path)));
      writeFileSync(join(dirname(path), 'notes.txt'), 'no head');
      expect((await pack([['n', 1]], path)).warnings).toEqual([
        expect.stringMatching(/archive\.bak.*move it out of the folder/),
      ]);
      expect([(await pds(['prune', path])).status, files()]).toEqual([3, before]);
      rmSync(aside);
      expect((await prune(path)).removed).toHaveLength(2);
    },
  );

  test('a head that was half moved keeps the files that have arrived', async () => {
    const { path, files } = await updatedArchive();
    const other = join(dirname(path), 'other.pds');
    cpSync(path, other);
    cpSync(join(`${path}.parts`, files()[0]), join(`${other}.parts`, files()[0]));
    expect((await prune(other)).removed).toEqual([]);
  });

  test("a shard stays for a day from its last stage, even if it has a live shard's bytes", async () => {
    const [path, shard] = [join(folderOf(), 'a.pds'), await packFile([['a', 0]])];
    await link([shard], path);
    const [name] = readdirSync(`${path}.parts`);
    const age = () => utimesSync(join(`${path}.parts`, name), 0, Date.now() / 1000 - 48 * 3600);
    age();
    const receipt = await stage(shard, path);
    await update(path, [['a', 1]]);
    await compact(path);
    await link([receipt], path);
    expect(await contentsOf(path)).toEqual([[['a'], '0']]);
    age();
    await pack([], path, { allow: 'empty' });
    expect(existsSync(`${path}.parts`)).toBe(false);
  });

  test("another machine's temporary folder stays until it has been idle for a day", async () => {
    const path = await packFile([['n', 0]]);
    const folder = join(dirname(path), '.pds-0123456789ab-00000000-4194305.tmp');
    mkdirSync(folder);
    writeFileSync(join(folder, 'whole.pds'), '12345');
    utimesSync(folder, 0, 0);
    expect((await prune(path)).removed).toEqual([]);
    utimesSync(join(folder, 'whole.pds'), 0, 0);
    expect([(await prune(path)).removed, existsSync(folder)]).toMatchObject([[{ size: 5 }], false]);
  });
});

describe('in a bucket', async () => {
  const { objects, archive, proxyWith, killedAt } = await startBucket();
  async function updated(name, options) {
    const site = archive(name);
    await site.upload({ n: 0 }, options);
    await site.update({ a: 1 }, options);
    return site;
  }

  test.each([500, 403])("a renamed head keeps its files when its folder's reads get %i", async (status) => {
    await updated(`before${status}`);
    await objects.rename(`before${status}`, `after${status}`);
    const site = archive(`after${status}`);
    const { endpoint } = await proxyWith({
      before: ({ method, url }) =>
        method === 'GET' && /after\d+\.pds\.parts\/\w+-\w+\.bin/.test(url) ? status : undefined,
    });
    await site.prune({ grace: 0, endpoint }).catch((error) => expect(error.message).toContain('HTTP 500'));
    expect(await site.rows()).toEqual({ a: 1, n: 0 });
    if (status === 500)
      await expect(openArchive(site.url, { endpoint })).rejects.toMatchObject({
        code: 'storage_unavailable',
      });
  });

  test.each(Object.keys(DAMAGE))('a head with %s keeps its files', async (how) => {
    const name = `damaged${Object.keys(DAMAGE).indexOf(how)}`;
    const site = await updated(name);
    const head = await objects.get(`${name}.pds`);
    await objects.put(`${name}.pds`, DAMAGE[how](head));
    await site.prune({ grace: 0 });
    await objects.put(`${name}.pds`, head);
    expect(await site.rows()).toEqual({ a: 1, n: 0 });
  });

  test('prune refuses while the live object is away, and a rollback ends that', async () => {
    const site = await updated('away', { keep: 2 });
    await objects.delete('away.pds');
    const before = await site.keys();
    await expect(site.prune({ grace: 0 })).rejects.toThrow(/nothing was removed.*is missing.*roll back/);
    expect(await site.keys()).toEqual(before);
    await site.rollBack();
    await site.prune({ grace: 0 });
    expect(await site.rows()).toEqual({ a: 1, n: 0 });
  });

  test("prune refuses while it can't read what a commit that may yet land names", async () => {
    const site = archive('pending');
    await site.upload({ n: 0 });
    await site.update({ a: 1 }, await killedAt(site.isCommit)).catch(() => {});
    const history = (await site.keys()).find((key) => key.includes('/history-'));
    await objects.put(history, 'damaged');
    await expect(site.prune()).rejects.toThrow(
      new RegExp(`nothing was removed.*${history}.*delete that object`),
    );
    await objects.delete(history);
    expect((await site.prune()).warnings).toEqual([]);
  });
});
