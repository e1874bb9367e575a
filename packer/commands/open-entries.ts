// `openEntries`: an archive for a test, made from values and not from files.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../shared/errors.ts';
import type { KeyOrPath } from '../../shared/key.ts';
import type { Archive } from '../../shared/reader/archive.ts';
import { withTemporaryFolder } from '../files/temporary.ts';
import type { PackInput } from '../inputs/read-all.ts';
import { openArchive } from '../reader/open.ts';
import type { PackOptions } from './pack/options.ts';
import { pack } from './pack/pack.ts';

type Items<Item> = Iterable<Item> | AsyncIterable<Item>;
type Options<Checked> = Omit<PackOptions<Checked>, 'split' | 'assets' | 'inlineLimit'>;

/** Packs records, by the option `key`. The archive is held in memory, and needn't be closed. */
export function openEntries<Value = unknown, Checked = unknown>(
  records: Items<Value>,
  options: Options<Checked> & { key: NonNullable<PackOptions['key']> },
): Promise<Archive<Value>>;
/** Packs entries. The archive is held in memory, and needn't be closed. */
export function openEntries<Value = unknown, Checked = unknown>(
  entries: Items<readonly [KeyOrPath, Value] | { key: KeyOrPath; value: Value }>,
  options?: Options<Checked>,
): Promise<Archive<Value>>;
export async function openEntries(entries: Items<unknown>, options: Options<unknown> = {}): Promise<Archive> {
  if (globalThis.navigator?.userAgent === 'Cloudflare-Workers')
    throw new InputError(
      "openEntries packs an archive, which needs Node. Run this test in Vitest's own pool, and not in Cloudflare's",
    );
  const bytes = await withTemporaryFolder(async (folder) => {
    const path = join(folder, 'entries.pds');
    // A test has few values, for which a dictionary and threads would only cost time.
    await pack(entries as PackInput, path, {
      mode: 'zstd_no_dict',
      level: 1,
      threads: 1,
      ...options,
      split: false,
    });
    return readFileSync(path);
  });
  return openArchive(bytes);
}
