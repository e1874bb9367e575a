// `publish` in a config, and an archive's name in commands. `npm run check:examples` does the same in the frameworks.
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { workloadOf } from '../../packer/frameworks/workload.ts';
import { startWorker, useS3Keys } from '../../scripts/support/workerd.ts';
import { svg } from '../pages/support.ts';
import { pds, run, serve } from '../support/cli.ts';
import { projectWith } from '../support/docs.ts';
import { folderOf, noise } from '../support/files.ts';

const WRANGLER = '{ "name": "a", "r2_buckets": [{ "binding": "BUCKET", "bucket_name": "archives" }] }';
const filesWith = (publish) => ({
  'wrangler.json': WRANGLER,
  'authors.jsonl': '{"id":"a","name":"First"}',
  'posts/one.md': '---\ntitle: Sencha\nauthor: a\n---\nGreen ![leaf](leaf.svg)',
  'posts/leaf.svg': svg(3),
  'pds.config.js': `const publish = ${JSON.stringify(publish)};
    export default { archives: {
      posts: { input: 'posts', content: true, markdown: true, find: 'data.title', search: '@page', references: { 'data.author': 'authors' }, publish,
        transform: ({ key, value }) => ({ key, value: { ...value, loud: value.data.title.toUpperCase() } }) },
      authors: { input: 'authors.jsonl', key: 'id', publish },
      local: { input: 'authors.jsonl', key: 'id' },
    } };`,
});

test('a module reads its bucket, where an update runs the transform, and a rollback undoes it', async () => {
  await using bucket = await startWorker();
  useS3Keys();
  const cwd = projectWith(filesWith({ to: 'r2://archives/data/', keep: 3, endpoint: bucket.s3Endpoint }));
  const out = async (...args) => {
    const { stdout, stderr } = await pds(args, { cwd });
    return stdout + stderr;
  };
  expect(await out('publish', '--dry-run')).toMatch(/authors\.pds: new, with 1 added.*\n.*posts\.pds: new/);
  expect(await out('get', 'posts', 'one')).toMatch(/not in|doesn't exist/);
  expect(await out('publish')).toMatch(
    /^r2:\/\/archives\/data\/authors\.pds.*uploaded\n.*posts\.pds.*uploaded\n$/,
  );
  expect(await out('publish', 'posts')).toMatch(/^\S+posts\.pds.*unchanged[^\n]*\n$/);

  // The Worker has none of the data.
  await using worker = await startWorker({
    source: `import posts, { open } from '${join(cwd, '.pds/posts.js')}';
      import { createApp } from '${join(cwd, 'node_modules/pds-edge/dist/worker/index.js')}';
      const app = createApp({ bundled: { posts }, revalidate: 0, versions: true });
      export default { async fetch(request, env, ctx) {
        const [archive, { pathname }] = [await open({ revalidate: 0 }), new URL(request.url)];
        if (pathname.startsWith('/_pds/')) return archive.serveFile(request);
        if (pathname !== '/') return app.fetch(request, env, ctx);
        return Response.json([await archive.get('one', { with: ['data.author'] }), (await archive.find({})).total, (await archive.search('green')).total]);
      } };`,
  });
  const page = async (path = '/') => {
    const [from, to] = await Promise.all(
      [bucket, worker].map(({ miniflare }) => miniflare.getR2Bucket('BUCKET')),
    );
    for (const { key } of (await from.list()).objects)
      await to.put(key, await (await from.get(key)).arrayBuffer());
    return fetch(worker.url + path);
  };
  const imageOf = async ({ html }) => (await page(/src="(.*?)"/.exec(html)[1])).text();
  const [first, ...totals] = await (await page()).json();
  expect([first.loud, first.data.author.name, ...totals, await imageOf(first)]).toEqual([
    'SENCHA',
    'First',
    1,
    1,
    svg(3),
  ]);

  mkdirSync(join(cwd, 'changes'));
  writeFileSync(join(cwd, 'changes/one.md'), '---\ntitle: Assam\nauthor: a\n---\nBlack ![leaf](new.svg)');
  writeFileSync(join(cwd, 'changes/new.svg'), svg(4));
  expect(await out('update', 'posts', 'changes')).toContain('1 changed');
  const [second, , found] = await (await page()).json();
  expect([second.loud, found, await imageOf(second)]).toEqual(['ASSAM', 0, svg(4)]);
  expect(await out('publish', 'posts', '--dry-run')).toContain('0 added, 1 changed, 0 removed');
  expect(await out('diff', 'posts', '.pds/posts.bin')).toContain('one');
  const [, { version }] = JSON.parse(await out('versions', 'posts', '--json'));
  expect((await (await page(`/posts@${version}/one`)).json()).loud).toBe('SENCHA');
  await out('rollback', 'posts');
  expect((await (await page('/posts/one')).json()).loud).toBe('SENCHA');
  await using served = await serve(['posts'], { cwd });
  expect((await (await fetch(`${served.url}/posts/one`)).json()).loud).toBe('SENCHA');
});

test('Node and `wrangler dev` read the local build, and none of it is among the assets', async () => {
  const cwd = projectWith({
    'wrangler.json': WRANGLER,
    'data/a.json': `"${noise(5000)}"`,
    'pds.config.js':
      "export default { archives: { big: { input: 'data', inlineLimit: 10, publish: { to: 'r2://archives/' } } } };",
    'main.js': "import { open } from './.pds/big.js'; console.log((await (await open()).get('a')).length);",
  });
  const bundlesIt = async (env) => {
    await pds(['build'], { cwd, env });
    return readFileSync(join(cwd, '.pds/big.workerd.js'), 'utf8').includes('big.bin');
  };
  expect([
    await bundlesIt({}),
    await bundlesIt({ WRANGLER_COMMAND: 'dev' }),
    await bundlesIt({ WRANGLER_COMMAND: 'deploy' }),
  ]).toEqual([false, true, false]);
  expect(await run(process.execPath, ['main.js'], { cwd })).toBe('5000\n');
  expect(await run('find', ['.pds', '-name', '*.parts'], { cwd })).toBe('');
});

test('a build stops while nothing binds the bucket, and its advice mends that', {
  tags: 'large',
}, async () => {
  const cwd = projectWith({ ...filesWith({ to: 'r2://archives/' }), 'wrangler.json': '{ "name": "a" }' });
  const [, advice] = /`npx pds (.*?)`/.exec((await pds(['build'], { cwd })).stderr);
  expect((await pds(advice.split(' '), { cwd })).stderr).toContain(
    'wrangler.json now binds the bucket archives as BUCKET',
  );
  expect((await pds(['build'], { cwd })).status).toBe(0);
  expect((await pds(['get', 'authors', 'a', '--local'], { cwd })).stdout).toContain('First');
});

test.each([
  ['r2://archives/', [], /posts\.publish: it must be like \{ to:/],
  [{ to: 'archives' }, [], /is not like r2:/],
  [{ to: 'r2://archives/', kep: 1 }, [], /did you mean keep/],
  [{ to: 'r2://archives/a.pds' }, [], /published to the same place/],
  [{ to: 's3://archives/' }, [], /only through an R2 binding/],
  [undefined, [], /no archive of the config is published; for \w+, give it publish/],
  [{ to: 'r2://archives/' }, ['post'], /no archive post; did you mean posts/],
  [{ to: 'r2://archives/' }, ['local'], /local is shipped with the Worker/],
])('publish: %j with %j is a stop', async (publish, names, message) => {
  expect(await pds(['publish', '--dry-run', ...names], { cwd: folderOf(filesWith(publish)) })).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(message),
  });
});

test('a name means the build of an archive that is not published, unless a file has it', async () => {
  const cwd = folderOf(filesWith(undefined));
  const ask = (...args) => pds(args, { cwd });
  expect((await ask('get', 'posts', 'one')).stderr).toContain("hasn't been built");
  {
    await using served = await serve([], { cwd });
    expect(await (await fetch(`${served.url}/local/a`)).json()).toEqual({ id: 'a', name: 'First' });
  }
  for (const args of [
    ['get', 'posts', 'one'],
    ['search', 'posts', 'green'],
    ['find', 'posts'],
    ['dump', 'posts'],
  ])
    expect((await ask(...args)).stdout).toMatch(/Sencha/);
  expect((await ask('get', 'pots', 'one')).stderr).toContain('did you mean posts');
  expect((await ask('rollback', 'posts')).stderr).toMatch(/only a bucket keeps versions.*--local/);
  await ask('pack', 'local', '-o', 'copy.pds', '--prefix', 'x');
  renameSync(join(cwd, 'copy.pds'), join(cwd, 'authors'));
  expect((await ask('get', 'authors', 'x/a')).stdout).toContain('First');
  rmSync(join(cwd, 'pds.config.js'));
  await using served = await serve(['.pds'], { cwd });
  expect(await (await fetch(served.url)).text()).toMatch(/authors.*local.*posts/s);
});

test('a plugin with a folder of its own ships the images that `pds publish` names', async () => {
  const cwd = projectWith(filesWith({ to: 'r2://archives/' }));
  await pds(['build'], { cwd });
  const [, name] = /_pds\/posts\/([^"\\]+)/.exec(
    (await pds(['get', '.pds/posts.bin', 'one'], { cwd })).stdout,
  );
  await workloadOf(cwd, {}, { assets: join(cwd, 'public') }).build(() => {});
  expect(readFileSync(join(cwd, 'public/_pds/posts', name), 'utf8')).toBe(svg(3));
});

test("a published archive's images go when it is renamed, even after .pds was deleted", async () => {
  const cwd = projectWith(filesWith({ to: 'r2://archives/' }));
  const build = () => workloadOf(cwd, {}, { assets: join(cwd, 'public') }).build(() => {});
  await build();
  rmSync(join(cwd, '.pds'), { recursive: true });
  const config = join(cwd, 'pds.config.js');
  writeFileSync(config, readFileSync(config, 'utf8').replace('posts: {', 'notes: {'));
  await build();
  expect(readdirSync(join(cwd, 'public/_pds'))).toEqual(['notes']);
});

test("an environment doesn't inherit the bucket's binding", async () => {
  const cwd = projectWith({
    ...filesWith({ to: 'r2://archives/' }),
    'wrangler.json': JSON.stringify({ ...JSON.parse(WRANGLER), env: { live: {} } }),
  });
  const { stderr } = await pds(['build'], { cwd, env: { CLOUDFLARE_ENV: 'live' } });
  expect(stderr).toContain('nothing binds the bucket archives in the environment live');
});

test('an update and a publish of one archive go by the config, and by what the buckets hold', async () => {
  await using bucket = await startWorker();
  useS3Keys();
  const cwd = projectWith(filesWith({ to: 'r2://archives/', endpoint: bucket.s3Endpoint }));
  const out = async (...args) => {
    const { stdout, stderr } = await pds(args, { cwd });
    return stdout + stderr;
  };
  const write = (name, text) => {
    mkdirSync(join(cwd, name, '..'), { recursive: true });
    writeFileSync(join(cwd, name), text);
  };
  const post = (author) => `---\ntitle: New\nauthor: ${author}\n---\n[One](../one.md)`;
  expect(await out('publish', 'posts')).toMatch(/authors\.pds.*publish them together/s);
  await out('publish');
  rmSync(join(cwd, '.pds'), { recursive: true });

  // A file keeps the key that it has in the input folder.
  write('posts/fr/one.md', post('b'));
  expect(await out('update', 'posts', 'posts/fr/one.md')).toContain('"b" is no key of authors');
  write('b.jsonl', '{"id":"b","name":"Second"}');
  await out('update', 'authors', 'b.jsonl');
  expect(await out('update', 'posts', 'posts/fr/one.md')).toContain('1 added, 0 changed');
  expect(await out('update', 'posts', 'posts/fr')).toMatch(/0 added, 0 changed|nothing/);
  expect(await out('get', 'posts', 'fr/one')).toContain('href=\\"/one\\"');

  expect(await out('update', 'authors', '--remove', 'b')).toMatch(/posts, at fr\/one: data\.author: "b"/);
  expect(await out('update', 'authors', 'b.jsonl', '--remove', 'b')).not.toContain('nowhere');
  rmSync(join(cwd, 'posts/fr'), { recursive: true });
  expect(await out('publish', 'authors')).toMatch(/"b" is no key.*publish them together/s);
  await out('update', 'posts', '--remove', 'fr');
  expect(await out('update', 'authors', '--remove', 'b')).toContain('1 removed');

  const config = readFileSync(join(cwd, 'pds.config.js'), 'utf8');
  write('pds.config.js', config.replace("key: 'id', publish", "key: 'id', transform: (one) => one, publish"));
  expect(await out('update', 'authors', 'b.jsonl')).toMatch(
    /haven't passed through its transform; run `pds publish`/,
  );
  expect(await out('publish', 'authors', '--dry-run')).toContain('0 removed, with other options');
  write('authors.jsonl', '');
  rmSync(join(cwd, 'posts/one.md'));
  expect(await out('publish', '--dry-run')).toContain('--allow empty');
});

test('a binding that the entry names must be in the wrangler config, and a publish adds it', async () => {
  await using bucket = await startWorker();
  useS3Keys();
  const cwd = projectWith(filesWith({ to: 'r2://archives/', binding: 'MINE', endpoint: bucket.s3Endpoint }));
  expect((await pds(['build'], { cwd })).stderr).toContain('nothing binds the bucket archives as MINE');
  expect((await pds(['publish'], { cwd })).stderr).toContain('now binds the bucket archives as MINE');
  expect((await pds(['build'], { cwd })).status).toBe(0);
});

test('with --local too, an update goes by the entry', { tags: 'large' }, async () => {
  const cwd = projectWith({
    'wrangler.json': WRANGLER,
    'docs/kid.md': 'Top',
    'pds.config.js':
      "export default { archives: { docs: { input: 'docs', content: true, publish: { to: 'r2://archives/' } } } };",
  });
  await pds(['publish', '--local'], { cwd });
  mkdirSync(join(cwd, 'docs/new'));
  writeFileSync(join(cwd, 'docs/new/kid.md'), 'Inner');
  expect((await pds(['update', 'docs', 'docs/new/kid.md', '--local'], { cwd })).stdout).toContain(
    '1 added, 0 changed',
  );
});

test("one update can't refer to a record and remove it", async () => {
  const cwd = projectWith({
    'posts/p.md': '---\nnext: q\n---\n',
    'posts/q.md': 'Q',
    'pds.config.js':
      "export default { archives: { posts: { input: 'posts', content: true, references: { 'data.next': 'posts' } } } };",
  });
  await pds(['build'], { cwd });
  expect((await pds(['update', 'posts', 'posts/p.md', '--remove', 'q'], { cwd })).stderr).toMatch(
    /"q" is no key.*Nothing was removed/s,
  );
});
