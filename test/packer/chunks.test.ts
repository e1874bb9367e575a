// Inputs are parsed in chunks, on any thread. Neither the chunks' edges nor the threads may show in the result.
import { readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { packWith } from '../../packer/commands/pack/pack.ts';
import { AppendFile } from '../../packer/files/append-file.ts';
import { pack } from '../../packer/index.ts';
import { CHUNK_BYTES } from '../../packer/inputs/chunks.ts';
import { recordsIn } from '../../packer/inputs/csv/cells.ts';
import { FileMemory } from '../../packer/inputs/folder/file-memory.ts';
import { ValueSection } from '../../packer/writer/value-section.ts';
import { randomFrom, users } from '../../scripts/support/data.ts';
import { pds } from '../support/cli.ts';
import { contentsOf, folderOf } from '../support/files.ts';

const PARTS = ['a', 'é', '日本', '😀', '"', ',', '\n', '\n\n', ' ', '\\', '1,5'];
const ROWS = 9000;

function recordsFor(seed) {
  const random = randomFrom(seed);
  const text = (count) => Array.from({ length: count }, () => PARTS[random(PARTS.length)]).join('');
  // One cell is longer than many chunks.
  return Array.from({ length: ROWS }, (_, i) => ({
    id: `k${random(8000)}é`,
    n: i,
    text: text(i === 5000 ? 200_000 : random(200)),
  }));
}
const FORMATS = {
  jsonl: { line: (record) => JSON.stringify(record), head: [], bad: '{"id":"é","n":1,}', options: {} },
  csv: {
    line: ({ id, n, text }) => `${id},${n},"${text.replaceAll('"', '""')}"`,
    head: ['id,n,text'],
    bad: 'é,many,x',
    options: { numbers: 'n' },
  },
};

async function outcomeOf(file, options, sizes = {}) {
  const usual = { ...CHUNK_BYTES };
  Object.assign(CHUNK_BYTES, sizes);
  try {
    const output = join(folderOf(), 'a.pds');
    const { warnings, errors } = await pack(file, output, {
      key: 'id',
      mode: 'zstd_no_dict',
      level: 1,
      ...options,
    });
    return { output, warnings, errors };
  } catch ({ message }) {
    return { message };
  } finally {
    Object.assign(CHUNK_BYTES, usual);
  }
}
const WAYS = [
  [1, { first: 2 ** 30 }],
  [3, {}],
  [3, { first: 1000, later: 20_011 }],
];

test.each(Object.entries(FORMATS))(
  '%s gives the same bytes, with duplicates in input order',
  async (name, format) => {
    const records = recordsFor(1);
    const file = join(
      folderOf({ [`a.${name}`]: [...format.head, ...records.map(format.line)].join('\r\n') }),
      `a.${name}`,
    );
    const outputs = [];
    for (const [threads, sizes] of WAYS)
      outputs.push(
        (await outcomeOf(file, { ...format.options, threads, onDuplicate: 'last' }, sizes)).output,
      );
    expect(outputs.map((path) => readFileSync(path).equals(readFileSync(outputs[0])))).toEqual([
      true,
      true,
      true,
    ]);
    const stored = new Map((await contentsOf(outputs[0])).map(([[id], json]) => [id, JSON.parse(json)]));
    expect(stored).toEqual(new Map(records.map((record) => [record.id, record])));
  },
);

test.each(Object.entries(FORMATS))('%s gives the first error, at its place', async (name, format) => {
  const lines = [...format.head, ...recordsFor(2).map(format.line)];
  for (const at of [8700, 8000, 7900]) lines.splice(at, 0, format.bad);
  const line = lines.slice(0, 7900).join('\n').split('\n').length + 1;
  const file = join(folderOf({ [`a.${name}`]: lines.join('\n') }), `a.${name}`);
  const options = { ...format.options, onDuplicate: 'first' };
  for (const [threads, sizes] of WAYS) {
    const { message } = await outcomeOf(file, { ...options, threads }, sizes);
    expect(message).toMatch(`${file}:${line}${name === 'csv' ? '' : ':17'}: `);
  }
  const skipped = await outcomeOf(file, { ...options, threads: 3, onError: 'skip' }, WAYS[2][1]);
  expect([skipped.errors, skipped.warnings[0]]).toEqual([3, expect.stringContaining(`:\n  ${file}:${line}`)]);
});

test('a decimal mark that one chunk shows holds for the next, which a thread may have read already', async () => {
  const filler = Array.from({ length: 30_000 }, (_, i) => `k${i};1;${'x'.repeat(90)}`);
  filler.splice(28_000, 0, 'proof;2,5;');
  filler.splice(28_400, 0, 'twofold;1.250;');
  const file = join(folderOf({ 'a.csv': `id;n;text\n${filler.join('\n')}` }), 'a.csv');
  const { output } = await outcomeOf(file, { numbers: 'n', threads: 3 }, WAYS[2][1]);
  expect((await pds(['get', output, 'twofold'])).stdout).toBe('{"id":"twofold","n":1250,"text":""}\n');
});

test('a small input starts no thread, and a large one does', async () => {
  const started = vi.fn();
  process.on('worker', started);
  onTestFinished(() => process.off('worker', started));
  await pack(users(2000), join(folderOf(), 'a.pds'), { threads: 4, mode: 'none' });
  expect(started).not.toHaveBeenCalled();
  await pack(users(40_000), join(folderOf(), 'a.pds'), { threads: 4, mode: 'none' });
  expect(started).toHaveBeenCalled();
});

test('equal values are stored once, when most of their table is on disk too', () => {
  const [file, scratch] = [AppendFile.scratch(folderOf()), AppendFile.scratch(folderOf())];
  const [values, random, offsets] = [
    new ValueSection(file, 500, () => scratch, 20),
    randomFrom(1),
    new Map(),
  ];
  for (let n = 0; n < 3000; n++) {
    const text = String(random(500));
    values.begin(Buffer.from(`${String.fromCharCode(text.length)}${'\0'.repeat(7)}${text}`));
    // Many values share a checksum.
    const offset = values.add(text.length, (Number(text) % 97) * 2 ** 25, true);
    expect(offset).toBe(offsets.get(text) ?? offset);
    offsets.set(text, offset);
  }
  values.begin();
  for (const [text, offset] of offsets) expect(String(file.read(offset, text.length))).toBe(text);
  for (const one of [file, scratch]) one.close();
});

test('a repack never keeps a stale value, even where the size and the time are as they were', async () => {
  const folder = folderOf({ 'a.json': '1', 'b.json': '2' });
  const [a, output] = [join(folder, 'a.json'), join(folderOf(), 'a.pds')];
  const memory = new FileMemory();
  utimesSync(a, 1, 1);
  await setTimeout(2100);
  for (const value of ['1', '3', '4']) {
    if (value !== '1') {
      writeFileSync(a, value);
      utimesSync(a, 1, 1);
    }
    await packWith([folder], output, { reuse: true }, { memory });
    expect(await contentsOf(output)).toEqual([
      [['a'], value],
      [['b'], '2'],
    ]);
  }
});

test('--reuse owes nothing to the archive that was there, and a deploy ignores it', {
  tags: 'large',
}, async () => {
  const rows = (words) =>
    Array.from(users(3000, words), ({ key, json }) => `{"key":["${key[1]}"],"value":${json}}\n`).join('');
  const cwd = folderOf({ 'old.jsonl': rows(10), 'new.jsonl': rows(11), 'wrangler.toml': '' });
  await pds(['pack', 'old.jsonl', '-o', 'old.pds'], { cwd });
  await pds(['pack', 'new.jsonl', '-o', 'clean.pds'], { cwd });
  const [old, clean] = ['old.pds', 'clean.pds'].map((name) => readFileSync(join(cwd, name)));
  const over = async (flags, env) => {
    writeFileSync(join(cwd, 'a.pds'), old);
    await pds(['pack', 'new.jsonl', '-o', 'a.pds', ...flags], { cwd, env });
    return readFileSync(join(cwd, 'a.pds'));
  };
  const quick = await over(['--reuse'], { WRANGLER_COMMAND: 'dev' });
  const dictionaryBytes = (bytes) => bytes.readInt32LE(6);
  expect([dictionaryBytes(quick), dictionaryBytes(old) > 0]).toEqual([-1, true]);
  expect((await pds(['diff', 'a.pds', 'clean.pds'], { cwd })).status).toBe(0);

  expect((await over([])).equals(clean)).toBe(true);
  expect((await over(['--reuse'], { WRANGLER_COMMAND: 'deploy' })).equals(clean)).toBe(true);
});

test.each([
  ['""', {}],
  ['\\"', { escape: 'backslash' }],
])('a cell may have millions of %s', (escaped, options) => {
  const { records } = recordsIn(`a,"${escaped.repeat(5e6)}"`, { delimiter: ',' }, options);
  expect(records[0][1] === '"'.repeat(5e6)).toBe(true);
});
