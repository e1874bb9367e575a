// The packer's quick paths give what the slow ones give.
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { Sorter } from '../../packer/rows/sorter.ts';
import { randomFrom, users } from '../../scripts/support/data.ts';
import { contentsOf, folderOf, packBytes, packFile } from '../support/files.ts';

test('keys are ordered as a stable sort orders them', () => {
  const folder = folderOf();
  const key = fc.string({ unit: fc.constantFrom('\0', 'a', 'aaaa', '\xf4'), maxLength: 6 });
  fc.assert(
    fc.property(fc.array(key, { minLength: 1, maxLength: 400, size: 'max' }), (keys) => {
      const expected = [...keys.keys()].sort((a, b) => (keys[a] < keys[b] ? -1 : Number(keys[a] > keys[b])));
      const sorter = new Sorter(folder, 2 ** 16);
      for (const key of keys) sorter.add(key, new Uint8Array(), { origin: '', line: 0, column: 0 });
      expect(Array.from(sorter.sorted(), ({ sequence }) => sequence)).toEqual(expected);
      sorter.close();
    }),
    { seed: 4 },
  );
});

test('a line is taken for a row only if JSON.parse agrees, and means the same', async () => {
  const [parts, random] = [
    ['a', '","', '"', '\\', 'é', ' ', ']', '}', '1', ',"value":2', '\\u0000'],
    randomFrom(5),
  ];
  const text = () => Array.from({ length: random(4) }, () => parts[random(parts.length)]).join('');
  const lines = Array.from(
    { length: 3000 },
    (_, i) => `{"key":["${String(i).padStart(4, '0')}${text()}"],"value":1${text()}}`,
  );
  const expected = lines.flatMap((line) => {
    try {
      const { key, value } = JSON.parse(line);
      const isRow = key.every((one) => typeof one === 'string') && !line.includes('"value":2');
      return isRow ? [[key, `${value}`]] : [];
    } catch {
      return [];
    }
  });
  const file = `${folderOf({ 'a.jsonl': lines.join('\n') })}/a.jsonl`;
  expect(await contentsOf(await packFile(file, { onError: 'skip' }))).toEqual(expected);
  expect(expected.length).toBeGreaterThan(100);
});

test('neither the order of input nor a replaced value shows in the file', async () => {
  const rows = [...users(20_000, 5)];
  const clean = await packBytes(rows, { onDuplicate: 'last' });
  expect((await packBytes(rows)).equals(await packBytes(rows.toReversed()))).toBe(true);
  expect(clean.equals(await packBytes([...users(9000, 9), ...rows], { onDuplicate: 'last' }))).toBe(true);
});
