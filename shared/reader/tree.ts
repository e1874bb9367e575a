// Finds keys in the tree of pages.
import { CorruptArchiveError } from '../errors.ts';
import type { Extent } from '../format/layout.ts';
import { type Entry, GROUP_ENTRIES, type Page } from '../format/page.ts';
import type { EncodedKey } from '../key.ts';
import { KiB } from '../limits.ts';
import type { PageFetcher, View } from './view.ts';

const READ_AHEAD_BYTES = 256 * KiB;

interface Leaf {
  page: Page;
  /** The separator of the next leaf, if there is one. */
  end: string | undefined;
}

async function leafFor(view: View, probe: string, fetcher?: PageFetcher): Promise<Leaf> {
  let page = view.snapshot.root;
  let end: string | undefined;
  for (let level = view.snapshot.height; level > 0; level--) {
    const position = page.rank(`${probe}\0`) - 1;
    const [child, sibling] = position < 0 ? [] : page.slice(position, position + 2);
    if (!child || (sibling && sibling.key <= probe)) throw disordered();
    end = sibling?.key ?? end;
    page = await view.page(child, fetcher);
  }
  return { page, end };
}

/** The entry of `key` itself or, if `key` is a folder, its first. Reads one page on each level. */
export async function firstAt(view: View, key: EncodedKey): Promise<Entry | undefined> {
  const { page } = await leafFor(view, key);
  const position = page.rank(key);
  const [entry] = page.slice(position, position + 1);
  return entry?.key.startsWith(key) ? entry : undefined;
}

/** Moves forward through the keys that start with a prefix. Neighbouring pages are read together. */
export class Walk {
  /** How many times this walk went to storage for pages beyond its first. */
  reads = 0;
  readonly #view: View;
  readonly #prefix: string;
  #position: string | undefined;
  #leaf: Leaf | undefined;
  #ahead: { offset: number; bytes: Uint8Array } | undefined;

  constructor(view: View, prefix: string, from = prefix) {
    this.#view = view;
    this.#prefix = prefix;
    this.#position = from < prefix ? prefix : from;
  }

  skipTo(position: string): void {
    if (this.#position !== undefined && position > this.#position) this.#position = position;
  }

  /** The next few entries, in order. Empty at the end. */
  async next(): Promise<Entry[]> {
    while (this.#position?.startsWith(this.#prefix)) {
      let position = this.#position;
      if (!this.#leaf || (this.#leaf.end !== undefined && position >= this.#leaf.end)) {
        this.#leaf = await leafFor(this.#view, position, this.#leaf && ((extent) => this.#fetch(extent)));
      }
      const first = this.#leaf.page.rank(position);
      const entries = this.#leaf.page.slice(first, first - (first % GROUP_ENTRIES) + GROUP_ENTRIES);
      for (const { key } of entries) {
        if (key < position || !key.endsWith('\0')) throw disordered();
        position = `${key}\0`;
      }
      this.#position = entries.length > 0 ? position : this.#leaf.end;
      if (entries.length > 0) return entries.filter(({ key }) => key.startsWith(this.#prefix));
    }
    return [];
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Entry[]> {
    for (let entries = await this.next(); entries.length > 0; entries = await this.next()) yield entries;
  }

  async #fetch({ offset, length }: Extent): Promise<Uint8Array> {
    let ahead = this.#ahead;
    if (!ahead || offset < ahead.offset || offset + length > ahead.offset + ahead.bytes.length) {
      const span = Math.min(Math.max(length, READ_AHEAD_BYTES), this.#view.snapshot.tail.size - offset);
      this.reads++;
      ahead = this.#ahead = { offset, bytes: await this.#view.read(offset, span) };
    }
    return ahead.bytes.subarray(offset - ahead.offset, offset - ahead.offset + length);
  }
}

function disordered(): CorruptArchiveError {
  return new CorruptArchiveError('a page holds keys out of order');
}
