// How a program that uses the library meets its system: signals, open files, and memory.
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { zstdCompressSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { CLI, run, start } from '../support/cli.ts';
import { folderOf, ROOT } from '../support/files.ts';
import { textsOf } from '../support/inputs.ts';

const LIBRARY = pathToFileURL(join(ROOT, 'dist/packer/index.js'));
const program = (code) => ['--input-type=module', '-e', `import * as pds from '${LIBRARY}'; ${code}`];

test.each(["pack([['a', i]], 'a.pds')", "update('a.pds', [['a', i]])"])(
  'a loop of %s ends at a signal that comes just as a write does',
  async (call) => {
    const cwd = folderOf();
    const code = `import fs from 'node:fs'; import { syncBuiltinESMExports } from 'node:module';
    await pds.pack([['a', -1]], 'a.pds');
    const { renameSync } = fs;
    fs.renameSync = (from, to) => {
      renameSync(from, to);
      if (to.endsWith('/a.pds')) { fs.renameSync = renameSync; syncBuiltinESMExports(); process.kill(process.pid, 'SIGTERM'); }
    };
    syncBuiltinESMExports();
    for (let i = 0; i < 20; i++) await pds.${call};`;
    expect((await start(process.execPath, program(code), { cwd }).done).signal).toBe('SIGTERM');
    expect([
      await textsOf(join(cwd, 'a.pds')),
      readdirSync(cwd).filter((name) => name.startsWith('.')),
    ]).toEqual([{ a: '0' }, []]);
  },
);

test('soon after a pack, the library no longer listens for signals', async () => {
  const code = `await pds.pack([['a', 1]], 'a.pds');
    setInterval(() => { if (process.listenerCount('SIGTERM') === 0) { console.log('idle'); for (;;); } }, 50);`;
  const { child, done } = start(process.execPath, program(code), { cwd: folderOf() });
  await once(child.stdout, 'data');
  child.kill();
  expect((await done).signal).toBe('SIGTERM');
});

/** As Windows does, this refuses to rename over a file that the process has open. */
const AS_WINDOWS = `const fs = require('node:fs'), { renameSync } = fs;
  fs.renameSync = (from, to) => {
    const target = fs.statSync(to, { throwIfNoEntry: false });
    const holds = (fd) => { try { return fs.fstatSync(Number(fd)).ino === target?.ino; } catch {} };
    if (fs.readdirSync('/dev/fd').some(holds)) throw Object.assign(new Error('EPERM'), { code: 'EPERM', syscall: 'rename' });
    renameSync(from, to);
  };
  require('node:module').syncBuiltinESMExports();`;

test("every writer replaces its own open file, where an open file can't be renamed over", async () => {
  const cwd = folderOf({ 'windows.cjs': AS_WINDOWS, 'b.json': '{"b":2}' });
  const node = (...args) => run(process.execPath, ['-r', './windows.cjs', ...args], { cwd });
  const code = `await pds.pack([['a', 1], ['z', 0]], 'a.pds');
    const [reader, store] = [await pds.openArchive('a.pds', { revalidate: 0 }), await new pds.PDS().open('a.pds')];
    for (const key of ['c', 'd']) { await store.addKey(key, 3); await store.save('a.pds'); }
    console.log(await store.readKey('a'), await reader.get('d'));`;
  expect(await node(...program(code))).toBe('1 3\n');
  await node(CLI, 'update', 'a.pds', 'b.json');
  await node(CLI, 'compact', 'a.pds');
  await node(CLI, 'pack', 'a.pds', '--remove', 'z', '-o', 'a.pds');
  expect(await textsOf(join(cwd, 'a.pds'))).toEqual({ a: '1', b: '2', c: '3', d: '3' });
});

test.each(['a.json.zst', 'a.jsonl.zst', 'in/a.json.zst'])(
  'a value of 2 GB in %s is refused soon after the limit',
  { tags: 'large' },
  async (name) => {
    const frames = [
      zstdCompressSync('{"key":"'),
      ...Array(2000).fill(zstdCompressSync(Buffer.alloc(1e6, 'x'))),
    ];
    const cwd = folderOf({ [name]: Buffer.concat(frames) });
    const code = `await pds.pack('${name.split('/')[0]}', 'a.pds').catch((error) => console.log(error.message));`;
    expect(await run(process.execPath, program(code), { cwd })).toMatch(
      /so far, is 25\d(\.\d)? MiB, over the limit of 256 MiB/,
    );
  },
);
