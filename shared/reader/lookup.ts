// From keys to values.
import type { Entry } from '../format/page.ts';
import { answersFor, type EncodedKey } from '../key.ts';
import { tooLarge } from '../limits.ts';
import { inParallel, readBlocks } from './blocks.ts';
import { firstAt } from './tree.ts';
import type { View } from './view.ts';

export interface Value {
  /** The JSON text. It may be cached: don't change it. */
  bytes: Uint8Array;
  /** Left here by the HTTP app, so that it hashes a hot value once. */
  etag?: string;
}

export type Absence = 'absent' | 'folder';

/** A value may take this share of the cache, so that a few large ones can't push out every page. */
const CACHE_SHARE = 1 / 64;

export async function locate(view: View, key: EncodedKey): Promise<Entry | Absence> {
  const entry = await firstAt(view, key);
  if (!entry) return 'absent';
  return answersFor(entry.key, key) ? entry : 'folder';
}

/** Cold, this takes two rounds after the tail: the page with the dictionary, then the value. */
export async function lookUp(view: View, key: EncodedKey): Promise<Value | Absence> {
  const { cache, keepAlive, limits } = view.context;
  // Readers that share the cache may differ in what they accept.
  const cacheKey = `${view.snapshot.id}v${limits.valueBytes} ${key}`;
  const hot = cache.get<Value>(cacheKey);
  if (hot) return hot;

  const [entry, early] = await withDictionary(view, () => locate(view, key));
  if (typeof entry === 'string') return entry;
  view.admit(entry);
  const load = async (): Promise<Value> => {
    const [stored, dictionary] = await Promise.all([
      view.read(entry.offset, entry.length),
      early ?? view.dictionary(),
    ]);
    const value = { bytes: view.decode(entry, stored, dictionary) };
    const held = value.bytes.buffer.byteLength;
    if (held <= cache.budget * CACHE_SHARE) cache.set(cacheKey, value, held);
    return value;
  };
  return cache.share(cacheKey, load, keepAlive);
}

/** Each key's JSON text, or undefined. Values that lie near each other come in one read. */
export async function lookUpMany(
  view: View,
  keys: readonly EncodedKey[],
): Promise<(Uint8Array | undefined)[]> {
  const [found] = await withDictionary(view, () => inParallel(keys, (key) => locate(view, key)));
  const entries = found.filter((entry) => typeof entry !== 'string');
  const { values, needed } = await readValues(view, entries);
  if (values.length < entries.length) {
    throw tooLarge(
      'the batch, so far,',
      needed,
      view.context.limits.valueBytes,
      'ask for fewer keys at once',
    );
  }
  let next = 0;
  return found.map((entry) => (typeof entry === 'string' ? undefined : values[next++]));
}

/**
 * Decodes the first entries, as many as fit `most` bytes and the value limit together, and always one.
 * `needed` is the size at which it stopped.
 */
export async function readValues(
  view: View,
  entries: Entry[],
  most = Infinity,
): Promise<{ values: Uint8Array[]; needed: number }> {
  const limit = Math.min(view.context.limits.valueBytes, most);
  let stored = 0;
  let count = 0;
  for (; count < entries.length; count++) {
    view.admit(entries[count]);
    stored += entries[count].length;
    if (stored > limit && count > 0) break;
  }
  if (count === 0) return { values: [], needed: 0 };

  const [blocks, dictionary] = await Promise.all([
    readBlocks(view, entries.slice(0, count)),
    view.dictionary(),
  ]);
  const values: Uint8Array[] = [];
  let needed = 0;
  for (const [i, block] of blocks.entries()) {
    const frame = view.check(entries[i], block);
    needed += frame.size;
    if (needed > limit && i > 0) break;
    values.push(view.expand(entries[i], frame, dictionary));
  }
  return { values, needed: Math.max(needed, stored) };
}

/**
 * Runs `search`, fetching the dictionary in the same round if the search has to fetch a page.
 * A search that needs no read doesn't wait for the dictionary: the key may be absent.
 */
async function withDictionary<T>(view: View, search: () => Promise<T>): Promise<[T, Uint8Array | undefined]> {
  let dictionary: Promise<Uint8Array | undefined> | undefined;
  view.onPageMiss = () => {
    dictionary ??= Promise.resolve(view.dictionary());
    // If the search fails too, its error is the one reported.
    dictionary.catch(() => {});
  };
  try {
    return [await search(), await dictionary];
  } finally {
    view.onPageMiss = undefined;
  }
}
