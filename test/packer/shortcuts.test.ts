// The packer's quick paths give what the slow ones give.
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { plainRow } from '../../packer/inputs/json/plain-row.ts';
import { orderOf } from '../../packer/rows/key-order.ts';
import { users } from '../../scripts/support/data.ts';
import { encodeKey } from '../../shared/key.ts';
import { packBytes } from '../support/files.ts';

test('keys are ordered as a stable sort orders them', () => {
  const key = fc.string({ unit: fc.constantFrom('\0', 'a', 'aaaa', '\xf4'), maxLength: 6 });
  fc.assert(
    fc.property(fc.array(key, { minLength: 1, maxLength: 400, size: 'max' }), (keys) => {
      const expected = [...keys.keys()].sort((a, b) => (keys[a] < keys[b] ? -1 : Number(keys[a] > keys[b])));
      expect([...orderOf(keys)]).toEqual(expected);
    }),
    { seed: 4 },
  );
});

test('a line that is taken as a plain row means what JSON.parse says', () => {
  const part = fc.constantFrom('a', '","', '"', '\\', 'é', ' ', ']', '}', '1', ',"value":2', '');
  const text = fc.array(part, { maxLength: 3 }).map((parts) => parts.join(''));
  let taken = 0;
  fc.assert(
    fc.property(text, text, (key, rest) => {
      const line = `{"key":["${key}"],"value":1${rest}}`;
      const row = plainRow(Buffer.from(line));
      if (!row) return;
      taken++;
      const parsed = JSON.parse(line);
      expect([row.key, String(Buffer.from(row.json.bytes))]).toEqual([
        encodeKey(parsed.key),
        `${parsed.value}`,
      ]);
    }),
    { seed: 5, numRuns: 3000 },
  );
  expect(taken).toBeGreaterThan(100);
});

test('neither the order of input nor a replaced value shows in the file', async () => {
  const rows = [...users(20_000, 5)];
  const clean = await packBytes(rows);
  expect(clean.equals(await packBytes(rows.toReversed()))).toBe(true);
  expect(clean.equals(await packBytes([...users(9000, 9), ...rows], { onDuplicate: 'last' }))).toBe(true);
});
