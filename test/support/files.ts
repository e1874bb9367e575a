import { hash } from 'node:crypto';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { openArchive, pack } from '../../packer/index.ts';
import { mix } from '../../scripts/support/data.ts';
import { encodeKey } from '../../shared/key.ts';

export { packBytes, packSplit } from '../../scripts/support/pack-bytes.ts';

export const ROOT = join(import.meta.dirname, '..', '..');

let scratch: string | undefined;

export function removeFolders() {
  if (scratch) rmSync(scratch, { recursive: true, force: true });
  scratch = undefined;
}

/** A new folder with these files in it. */
export function folderOf(files = {}) {
  scratch ??= mkdtempSync(join(tmpdir(), 'pds-test-'));
  const folder = mkdtempSync(join(scratch, 'f'));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
    // The Spark job's test gathers the other tests' tables in this way.
    if (process.env.TABLES_TO && /\.[ct]sv$/.test(name) && content.length < 2e6)
      writeFileSync(join(process.env.TABLES_TO, hash('sha1', content) + name.slice(-4)), content);
  }
  return folder;
}

export async function packFile(entries, options = {}) {
  const path = join(folderOf(), 'archive.pds');
  await pack(entries, path, options);
  return path;
}

/** Every key with its stored text, those of indexes too, as `[key, text]` in order. */
export async function contentsOf(location) {
  await using archive = await openArchive(location);
  const rows = [];
  const { indexes = [] } = await archive.info();
  for (const { folder } of [{ folder: [] }, ...indexes])
    for await (const { key } of archive.entries(folder))
      rows.push([key, String(Buffer.from(await archive.getBytes(key)))]);
  return indexes.length > 0 ? rows.sort(([a], [b]) => (encodeKey(a) < encodeKey(b) ? -1 : 1)) : rows;
}

/** Seeded text that zstd can't shrink by more than a quarter. */
export function noise(length, seed = 0) {
  const words = Uint32Array.from({ length: Math.ceil(length / 5) + 1 }, (_, i) => mix(mix(seed + 1) + i));
  return Buffer.from(words.buffer).toString('base64url').slice(0, length);
}

export const FIXTURES = [
  'awkward',
  'catalog.none',
  'catalog.zstd_dict',
  'catalog.zstd_no_dict',
  'edited',
  'empty',
].map((name) => {
  const base = join(ROOT, 'test/interop/fixtures');
  const expected = readFileSync(join(base, `${name.split('.')[0]}.expected.jsonl`), 'utf8');
  return {
    name,
    path: join(base, `${name}.pds`),
    rows: expected
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line)),
  };
});
