// An archive knows how it was made, and whatever changes it follows that.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { openArchive, PDS, update } from '../../packer/index.ts';
import { startBucket } from '../support/bucket.ts';
import { pds } from '../support/cli.ts';
import { folderOf, packFile } from '../support/files.ts';
import { jsonLines, packed, packedFile, textsOf } from '../support/inputs.ts';

const { archive: inBucket, endpoint, pausedAt } = await startBucket();
const fileOf = (name, text) => join(folderOf({ [name]: text }), name);
const keysOf = async (path) => Object.keys(await textsOf(path));
const DRAFT = '---\ndraft: true\n---\n';

async function expectRefusal(path, input, options, message) {
  const before = readFileSync(path);
  await expect(update(path, input, options)).rejects.toThrow(message);
  expect(readFileSync(path)).toEqual(before);
}

describe('options', () => {
  test('--numbers holds, though the delimiter may differ', async () => {
    const { output } = await packedFile('a.csv', 'id,price\na,5\n', {
      key: 'id',
      numbers: 'price',
      delimiter: ',',
    });
    await pds(['update', output, fileOf('b.csv', 'id;price\na;6\n')]);
    expect(await textsOf(output)).toEqual({ a: '{"id":"a","price":6}' });
  });

  test('another --key is a stop, and without one there is one record', async () => {
    const path = await packFile([{ email: 'A@x' }], { key: 'email:lower' });
    const input = fileOf('a.jsonl', '{"email":"A@x","n":1}');
    await expectRefusal(
      path,
      input,
      { key: 'email' },
      'packed with --key email:lower, and now it would be with --key email',
    );
    await update(path, input, { key: ['email:lower'], dryRun: true });
    await update(path, input);
    expect(await textsOf(path)).toEqual({ 'a@x': '{"email":"A@x","n":1}' });
  });

  test.each([
    ['a.csv', 'id,n\na,5\n', { key: 'id' }, { numbers: 'n' }],
    ['a.csv', 'id,n\na,5\n', { key: 'id' }, { value: 'n' }],
    ['a.csv', 'id,n\na,5\n', { key: 'id' }, { onDuplicate: 'collect' }],
    ['a.csv', 'id,n\na,5\n', { key: 'id', onDuplicate: 'collect' }, { onDuplicate: 'last' }],
    ['a.csv', 'id,n\na,5\n', { key: 'id', prefix: 'p' }, { prefix: 'q' }],
    ['a.md', 'A', { content: true }, { drafts: true }],
    ['a.md', 'A', { content: true }, { files: true }],
    ['a.md', 'A', { content: true }, { content: false }],
    ['a.md', 'A', { files: true }, { content: true }],
  ])('%s %j packed with %j refuses %j', async (name, text, options, later) => {
    const { output } = await packedFile(name, text, options);
    await expectRefusal(output, fileOf(name, text), later, 'the archive was packed with');
    expect((await update(output, fileOf(name, text))).modified).toBe(false);
  });

  test.each([
    ['a.csv', '1,x\n', { key: 'id', columns: 'id,name', value: 'name' }],
    ['a.json', '{"data":[{"id":1}]}', { key: 'id', records: 'data' }],
    ['a.json', '{"a":{"b":NaN}}', { depth: 2, nan: 'null', prefix: 'p' }],
    ['a.csv', '# note\nid,a,b\n1,n/a,[1]\n', { key: 'id', comment: '#', null: 'n/a', jsonColumns: 'b' }],
    ['a.txt', 'text', { text: '*.txt' }],
  ])('%s %j needs none of %j again', async (name, text, options) => {
    const { output, texts } = await packedFile(name, text, options);
    await update(output, [], { remove: Object.keys(texts), allow: 'empty' });
    await update(output, fileOf(name, text));
    expect(await textsOf(output)).toEqual(texts);
  });

  test('rows, entries and other kinds of file still bring their own keys', async () => {
    const { output } = await packedFile('a.json', '{"data":[{"id":"a","n":1}]}', {
      key: 'id',
      records: 'data',
      value: 'n',
    });
    await update(output, fileOf('b.jsonl', '{"key":["b"],"value":2}\n{"id":"c","n":3}'));
    await update(output, [['d', 4], { key: 'e', value: 5 }, { id: 'f', n: 6 }]);
    await update(output, [fileOf('g.json', '{"g":7}')], { depth: 1 });
    expect(Object.values(await textsOf(output)).join()).toBe('1,2,3,4,5,6,7');
  });

  test('a folder follows --content, drafts and --remove, and the recipe names nothing that was left out', async () => {
    const files = { 'a.md': 'A', 'b.md': 'B', 'takeover-plan/x.md': 'X' };
    const { output } = await packed(files, { content: true, remove: 'takeover-plan', mode: 'none' });
    const { warnings } = await update(
      output,
      folderOf({ ...files, 'b.md': DRAFT, 'c.md': 'C', 'd.md': DRAFT }),
    );
    expect([await keysOf(output), warnings]).toEqual([
      ['a', 'c'],
      [
        expect.stringContaining('out of the archive at b'),
        expect.stringContaining('takeover-plan was left out'),
      ],
    ]);
    expect(readFileSync(output, 'latin1')).not.toMatch(/takeover|pds-test/);
  });

  test('what was left out stays out under a prefix and through a merge, unless it is asked for', async () => {
    const records = [{ id: 'a' }, { id: 'b' }];
    const path = await packFile(await packFile(records, { key: 'id', remove: 'a' }), { prefix: 'v1' });
    const merged = await packFile([path, await packFile([{ id: 'c' }], { key: 'id', prefix: 'v1' })]);
    await update(merged, records);
    expect(await keysOf(merged)).toEqual(['v1/b', 'v1/c']);
    await update(merged, records, { allow: 'removed' });
    expect(await keysOf(await packFile([merged, fileOf('d.jsonl', '{"id":"d"}')]))).toEqual([
      'v1/a',
      'v1/b',
      'v1/c',
      'v1/d',
    ]);
  });

  test('a table of another kind inherits no dialect, and may lack a column', async () => {
    const { output } = await packedFile('a.tsv', 'id\tn\tm\n"a"\t1\t2\n', {
      key: 'id',
      quote: 'none',
      numbers: 'n,m',
    });
    await update(output, fileOf('b.csv', 'id,n\n"b",3\n'));
    await update(output, fileOf('c.tsv', 'id\tn\n"c"\t4\n'));
    expect([await keysOf(output), (await textsOf(output)).b]).toEqual([
      ['"a"', '"c"', 'b'],
      '{"id":"b","n":3}',
    ]);
  });

  test('a pack of an archive and its sources stops at a page that has become a draft', async () => {
    const { output } = await packed({ 'a.md': 'A' }, { content: true, prefix: 'p' });
    await expect(packFile([output, folderOf({ 'a.md': DRAFT })])).rejects.toThrow(
      /p\/a is now a draft.*pds update/,
    );
    expect(await keysOf(await packFile([output, folderOf({ 'b.md': DRAFT })]))).toEqual(['p/a']);
  });

  test('a long recipe is kept too', async () => {
    const ids = Array.from({ length: 400 }, (_, i) => `k${i}`);
    const path = await packFile(
      ids.map((id) => ({ id })),
      { key: 'id', remove: ids.slice(1) },
    );
    await update(path, [{ id: 'k399' }, { id: 'new' }]);
    expect(await keysOf(path)).toEqual(['k0', 'new']);
  });

  test('where an input could go to two places, it stops, and the flag that it names decides', async () => {
    const { output } = await packed({ 'index.html': 'top', 'blog/post.html': 'old' }, { files: true });
    const post = fileOf('blog/post.html', 'new');
    await expectRefusal(output, post, {}, 'pass --prefix blog');
    expect(await update(output, post, { prefix: 'blog' })).toMatchObject({ added: 0, changed: 1 });
    const rows = fileOf('rows.jsonl', '{"key":["r"],"value":1}');
    await expectRefusal(output, rows, {}, '--format jsonl');
    for (const options of [{ format: 'jsonl' }, { files: true }]) await update(output, rows, options);
    expect(await keysOf(output)).toEqual(['blog/post.html', 'index.html', 'r', 'rows.jsonl']);

    const prefixed = await packFile([['a', 1]], { prefix: 'p' });
    await expectRefusal(prefixed, [['p/a', 2]], {}, 'starts with that already');
    await update(prefixed, await packFile([['b', 2]], { prefix: 'p' }));
    await update(prefixed, [['c', 3]], { prefix: 'p/more' });
    expect(await keysOf(prefixed)).toEqual(['p/a', 'p/b', 'p/more/c']);
  });

  test("compact, pack, PDS.save and a split carry the recipe on, outside the user's metadata", async () => {
    let path = await packFile([{ id: 'A' }], { key: 'id:lower', prefix: 'p', meta: { a: 1 } });
    await update(path, [{ id: 'B' }]);
    await pds(['compact', path]);
    path = await packFile([path, fileOf('c.jsonl', '{"id":"C"}')], { dense: true });
    await using store = await new PDS().open(path);
    await store.save(path);
    path = await packFile(path, { split: true, prefix: 'top' });
    await update(path, [{ id: 'D' }]);
    await using archive = await openArchive(path);
    expect([await keysOf(path), await archive.metadata()]).toEqual([
      [...'abcd'].map((id) => `top/p/${id}`),
      { a: 1 },
    ]);
  });

  test('an update stops if the archive gets another recipe while it runs', async () => {
    const site = inBucket('swapped');
    await site.upload(await packFile([{ id: 'A' }], { key: 'id' }));
    const paused = await pausedAt(site.isCommit, async () =>
      site.upload(await packFile([{ id: 'A' }], { key: 'id:lower' })),
    );
    await expect(update(site.url, [{ id: 'B' }], paused)).rejects.toThrow('packed in another way');
    expect(Object.keys(await site.rows())).toEqual(['a']);
  });
});

describe("the user's code", () => {
  const CONFIG = `
    const schema = { '~standard': { validate: (value) => (value.name ? { value } : { issues: [{ message: 'no name' }] }) } };
    const transform = ({ value }) => (value.draft ? undefined : { key: ['c', value.id], value });
    export default { archives: { cities: { input: 'a.jsonl', key: 'id', schema, transform, output: 'cities.pds' } } };`;

  test("update runs the config's, from its folder or from --config, and otherwise refuses", async () => {
    const cwd = folderOf({
      'app/pds.config.js': CONFIG,
      'app/a.jsonl': jsonLines([
        { id: '1', name: 'Paris' },
        { id: '2', name: 'Lyon' },
      ]),
      'changes.jsonl': jsonLines([
        { id: '1', name: 'Paris!' },
        { id: '2', name: 'Lyon', draft: true },
        { id: '3', name: 'Nice', draft: true },
      ]),
      'bad.jsonl': '{"id":"4"}',
      'other.js': CONFIG.replace("key: 'id'", "key: 'name'"),
    });
    const [site, app] = [inBucket('cities'), join(cwd, 'app')];
    await pds(['build'], { cwd: app });
    await site.upload(join(app, 'cities.pds'));
    const run = (args, where = cwd) =>
      pds(['update', site.url, ...args, '--endpoint', endpoint], { cwd: where });
    expect((await run(['changes.jsonl', '--key', 'id'])).stderr).toMatch(
      /a schema and a transform.*archives\.cities.*--config/,
    );
    expect((await run(['changes.jsonl', '--config', 'other.js'])).stderr).toContain(
      'is not what the archive was built from',
    );
    expect((await run(['bad.jsonl', '--config', 'app/pds.config.js'])).stderr).toContain(
      'bad.jsonl:1: no name',
    );
    expect(Object.keys(await site.rows())).toEqual(['c/1', 'c/2']);
    expect((await run(['../changes.jsonl', '--key', 'id'], app)).status).toBe(0);
    expect(await site.rows()).toEqual({ 'c/1': { id: '1', name: 'Paris!' } });
    // A removal passes through no code.
    expect((await run(['--remove', 'c/1', '--allow', 'empty'])).status).toBe(0);
  });

  test('an archive from pack() needs the same functions, whatever has carried it since', async () => {
    const schema = z.object({ n: z.number() });
    const path = await packFile(await packFile([['a', { n: 1 }]], { schema }));
    await expectRefusal(path, [['b', {}]], {}, 'passed through a schema');
    await expectRefusal(path, [['b', {}]], { transform: (entry) => entry }, 'passed through a schema');
    await expect(packFile([path, fileOf('b.json', '{"b":{}}')])).rejects.toThrow('passed through a schema');
    await update(path, [['b', { n: 2, extra: 1 }]], { schema });
    await update(path, await packFile([['c', { n: 3 }]], { schema }));
    expect(await textsOf(path)).toEqual({ a: '{"n":1}', b: '{"n":2}', c: '{"n":3}' });
  });

  test('a post that is now dropped, or a draft, is removed from where the transform put it', async () => {
    const transform = ({ key, value }) => (value.data.hidden ? undefined : { key: ['posts', ...key], value });
    const { output } = await packed(
      { 'a.md': 'A', 'b.md': 'B', 'c.md': 'C' },
      { content: true, prefix: 'p', transform },
    );
    await update(output, folderOf({ 'a.md': '---\nhidden: true\n---\n', 'b.md': DRAFT }), { transform });
    expect(await keysOf(output)).toEqual(['p/posts/c']);
  });

  test('a record that the transform now puts elsewhere leaves its old place', async () => {
    const transform = ({ key, value }) => ({ key: [value, ...key], value });
    const path = await packFile(
      [
        ['a', 'public'],
        ['b', 'public'],
      ],
      { transform },
    );
    await update(path, [['a', 'private']], { transform });
    expect(await keysOf(path)).toEqual(['private/a', 'public/b']);
    expect((await update(path, [['b', 'private']], { transform })).warnings).toEqual([
      expect.stringContaining('name the old one with --remove'),
    ]);
  });

  test('where the transform makes keys of its own, a dropped post is a stop with a way on', async () => {
    const transform = ({ key, value }) => (value.draft ? undefined : { key: value.slug ?? key, value });
    const path = await packFile([['a', {}]], { transform });
    await update(path, [['b', { slug: 'tea' }]], { transform });
    await expectRefusal(
      path,
      [['b', { draft: true }]],
      { transform },
      /b is now left out.*--remove.*--allow dropped/,
    );
    await update(path, [['b', { draft: true }]], { transform, remove: 'tea', allow: 'dropped' });
    expect(await keysOf(path)).toEqual(['a']);
  });
});

test('a bucket remembers --keep until another is given', async () => {
  const site = inBucket('kept');
  await site.upload({ n: 1 }, { keep: 3 });
  for (const n of [2, 3, 4]) await site.upload({ n });
  expect(await site.versions()).toHaveLength(3);
  await site.rollBack();
  expect(await site.rows()).toEqual({ n: 3 });
  await site.upload({ n: 3 }, { keep: 4 });
  for (const n of [5, 6, 7]) await site.update({ n });
  expect(await site.versions()).toHaveLength(4);
});
