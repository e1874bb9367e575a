// The package as it is when no install script has run, so that zstd-napi has no binary.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import zstd from 'zstd-napi';
import { user, users, writeRows } from '../../scripts/support/data.ts';
import { pds, run } from '../support/cli.ts';
import { projectWithoutNativeZstd } from '../support/docs.ts';
import { contentsOf, ROOT } from '../support/files.ts';

const { cwd, pds: wasm } = projectWithoutNativeZstd();
// Enough for the threads to start.
writeRows(users(30_000, 14), join(cwd, 'rows.jsonl'));
const rows = readFileSync(join(cwd, 'rows.jsonl'));
await pds(['pack', 'rows.jsonl', '-o', 'native.pds'], { cwd });

test('pack trains a dictionary, says once how to get the native zstd, and every command reads the file', {
  tags: 'large',
}, async () => {
  const packed = await wasm('pack', 'rows.jsonl', '-o', 'a.pds', '--json');
  expect(packed.stderr.match(/native zstd is not installed.*zstd-napi/g)).toHaveLength(1);
  const { mode, bytesOut } = JSON.parse(packed.stdout);
  expect([mode, bytesOut < 1.15 * readFileSync(join(cwd, 'native.pds')).length]).toEqual(['zstd_dict', true]);
  await wasm('pack', 'rows.jsonl', '-o', 'one-thread.pds', '--threads', '1');
  expect(readFileSync(join(cwd, 'one-thread.pds')).equals(readFileSync(join(cwd, 'a.pds')))).toBe(true);

  expect((await wasm('get', 'a.pds', user(5).key.join('/'))).stdout).toBe(`${user(5, 14).json}\n`);
  for (const args of [
    '--help',
    'info a.pds',
    'ls a.pds',
    'dump a.pds',
    'verify a.pds',
    'verify native.pds',
    'diff a.pds native.pds',
  ])
    expect(await wasm(...args.split(' ')), args).toMatchObject({ status: 0, stderr: '' });
  expect((await pds(['verify', 'a.pds'], { cwd })).status).toBe(0);
});

test("--plain frames still carry zstd's checksum", async () => {
  writeFileSync(join(cwd, 'one.json'), '{"a":"some text"}');
  await wasm('pack', 'one.json', '--plain', '-o', 'plain.pds');
  expect(await contentsOf(join(cwd, 'plain.pds'))).toEqual([[['a'], '"some text"']]);
  writeFileSync(
    join(cwd, 'plain.pds'),
    readFileSync(join(cwd, 'plain.pds'), 'latin1').replace('some', 'same'),
    'latin1',
  );
  await expect(contentsOf(join(cwd, 'plain.pds'))).rejects.toThrow(/damaged/);
});

test('.zst input is read in many frames, and refused when it is cut short or damaged', async () => {
  const frame = (bytes) => zstd.compress(bytes, { checksumFlag: true, contentSizeFlag: false });
  const skippable = Buffer.from('502a4d180100000000', 'hex');
  const whole = Buffer.concat([
    skippable,
    frame(rows.subarray(0, 1e6)),
    frame(Buffer.of()),
    frame(rows.subarray(1e6)),
  ]);
  const packed = (bytes) => {
    writeFileSync(join(cwd, 'in.jsonl.zst'), bytes);
    return wasm('pack', 'in.jsonl.zst', '--mode', 'none', '-o', 'z.pds');
  };
  await packed(whole);
  expect((await pds(['diff', 'z.pds', 'native.pds'], { cwd })).status).toBe(0);
  const short = frame(Buffer.from('{"key":["a"],"value":1}\n')).toString('latin1');
  for (const bytes of [whole.subarray(0, -9), Buffer.from(short.replace(':1', ':2'), 'latin1')])
    expect(await packed(bytes)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('zstd data is damaged or cut short'),
    });
});

test('the library works, and so does pds-edge/worker under plain Node and vitest', {
  tags: 'large',
}, async () => {
  writeFileSync(
    join(cwd, 'app.test.js'),
    `import { readFileSync } from 'node:fs';
    import { PDS } from 'pds-edge';
    import app, { InputError, openArchive } from 'pds-edge/worker';
    import { expect, test } from 'vitest';
    test('serves', async () => {
      const store = await new PDS().open('native.pds');
      await store.addKey(['new'], 1);
      await store.save('edited.pds');
      const bytes = new Uint8Array(readFileSync('edited.pds'));
      const get = async (_, { range: { suffix, offset = bytes.length - suffix, length = suffix } }) =>
        ({ size: bytes.length, etag: 'a', arrayBuffer: async () => bytes.slice(offset, offset + length).buffer });
      expect(await (await app.request('/edited/new', {}, { BUCKET: { get }, PDS_PUBLIC: 'true' })).text()).toBe('1');
      await expect((await openArchive({ get }, 'edited.pds')).get([])).rejects.toThrow(InputError);
    });`,
  );
  const vitest = join(ROOT, 'node_modules/vitest/vitest.mjs');
  expect(await run(process.execPath, [vitest, 'run', '--no-color', '--testTimeout=100000'], { cwd })).toMatch(
    /Tests +1 passed/,
  );
  const names =
    "console.log(Object.keys(await import('pds-edge/worker')).filter((name) => !name.endsWith('Error')).join())";
  expect(await run(process.execPath, ['--input-type=module', '-e', names], { cwd })).toBe(
    'createApp,default,foldKey,ipKey,keyOfPath,numberKey,openArchive\n',
  );
});

test.each([
  ['pds-edge', 'es2022', 'node'],
  ['pds-edge/worker', 'es2022', 'node'],
  ['pds-edge/worker', 'es2022', '@cloudflare/workers-types'],
  ['pds-edge/browser', 'es2022,dom', ''],
])("%s's types pass strict tsc with the lib %s and the types '%s'", async (entry, lib, types) => {
  writeFileSync(join(cwd, 'user.ts'), `export * from '${entry}';`);
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: false,
    module: 'nodenext',
    target: 'es2022',
    lib: lib.split(','),
    types: types ? [types] : [],
  };
  writeFileSync(join(cwd, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['user.ts'] }));
  expect(await run(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc')], { cwd })).toBe('');
});
