// Checks every byte of an archive that can be checked, and goes on after a fault to name them all.

import { createHash } from 'node:crypto';
import { formatCount } from '../../../shared/amounts.ts';
import { dataViewOf, getUint64 } from '../../../shared/bytes.ts';
import { CorruptArchiveError, messageOf, PdsError } from '../../../shared/errors.ts';
import {
  decodeFooter,
  encodeLookupHeader,
  FOOTER_BYTES,
  type Footer,
  LOOKUP_HEADER_BYTES,
} from '../../../shared/format/footer.ts';
import { hintedHeight, idOf } from '../../../shared/format/head.ts';
import { LENGTH_PREFIX, uint32 } from '../../../shared/format/layout.ts';
import type { Page } from '../../../shared/format/page.ts';
import type { PageEntry } from '../../../shared/format/payload.ts';
import { checkStored } from '../../../shared/json/parse.ts';
import { type EncodedKey, formatEncoded, nameOfValue } from '../../../shared/key.ts';
import { MiB } from '../../../shared/limits.ts';
import { inParallel } from '../../../shared/parallel.ts';
import { badFile } from '../../../shared/sources/faults.ts';
import type { OpenHead } from '../../../shared/sources/source.ts';
import type { Blocks } from '../../../shared/table/blocks.ts';
import { PagedTable } from '../../../shared/table/paged-table.ts';
import { readPageless } from '../../../shared/table/pageless.ts';
import { gapBudgetFor, readExtents } from '../../../shared/table/ranges.ts';
import { miscounted } from '../../../shared/table/ranks.ts';
import { type Cursor, isLinked, type Table } from '../../../shared/table/table.ts';
import { firstFrame } from '../../../shared/zstd/codec.ts';
import type { Job } from '../../job.ts';
import { KeyCounter, nonFiniteWarning } from '../../rows/limits.ts';
import { IndexText } from '../../writer/index-section.ts';
import { decompressStream } from '../../zstd/stream.ts';
import { MAX_NAMED_PROBLEMS, type VerifyReport } from './report.ts';
import { verifyShards } from './shards.ts';

/** The values that are read together. */
const WINDOW = { bytes: 16 * MiB, keys: 8192 };

export async function verify(table: Table, job: Job): Promise<VerifyReport> {
  if (isLinked(table)) return verifyShards(table, (shard) => verify(shard, job));
  const audit = new Audit(table.unhidden() as PagedTable, job);
  const { footer, keyCount } = (table as PagedTable).blocks.snapshot;
  job.begin('checking', keyCount);
  await audit.attempt(() => table.metadata());
  if (table.tail.head) await audit.checkFiles(table.tail.head);
  else if (footer) await audit.checkAgainst(footer);
  else await audit.attempt(() => audit.checkPagelessIndex());
  await audit.attempt(() => audit.checkValues());
  if (table.info.dense && audit.report.ok) await audit.attempt(() => audit.checkCounts());
  return { ...audit.report, keys: Math.min(audit.report.keys, table.info.keyCount) };
}

class Audit {
  readonly report: VerifyReport = { ok: true, keys: 0, problemCount: 0, problems: [], warnings: [] };
  readonly #table: PagedTable;
  readonly #blocks: Blocks;
  readonly #job: Job;

  constructor(table: PagedTable, job: Job) {
    this.#table = table;
    this.#blocks = table.blocks;
    this.#job = job;
  }

  async attempt(check: () => unknown): Promise<void> {
    try {
      await check();
    } catch (error) {
      this.#record(error);
    }
  }

  /** The first file of a patched archive is the whole archive that it began as, whose name may be no hash. */
  async checkFiles(head: OpenHead): Promise<void> {
    for (const [i, file] of head.files.entries()) {
      await this.attempt(async () => {
        const hash = createHash('sha256');
        for await (const bytes of this.#chunks(head.starts[i], head.starts[i + 1])) hash.update(bytes);
        if ((i > 0 || head.isSplit) && !hash.digest('hex').startsWith(idOf(file)))
          throw badFile(
            `${head.folder}/${file.name}`,
            'is damaged, or is another file: its name is not its hash',
          );
      });
      await this.#job.advance(0);
    }
  }

  /** Checks the bytes that python-pds reads and ours never does. */
  async checkAgainst(footer: Footer): Promise<void> {
    const { metadataLength, modeMark, indexOffset, lookupOffset } = footer;
    const lookupLength = this.#table.tail.size - 4 - lookupOffset - LOOKUP_HEADER_BYTES;
    const fixed: [string, number, Uint8Array][] = [
      ["the metadata's length", 0, uint32(metadataLength)],
      ["the dictionary's length", 4 + metadataLength, uint32(modeMark)],
    ];
    const { isDense } = this.#blocks;
    if (!isDense) fixed.push(["the lookup section's header", lookupOffset, encodeLookupHeader(lookupLength)]);
    for (const [what, offset, expected] of fixed) {
      if (Buffer.compare(await this.#blocks.read(offset, expected.length), expected) !== 0)
        this.#fault(`${what} is damaged`);
    }
    this.#checkHints(footer);
    if (isDense) return;
    const hash = createHash('sha256');
    for await (const bytes of this.#chunks(indexOffset, lookupOffset)) hash.update(bytes);
    if (hash.digest().subarray(0, footer.indexDigest.length).compare(footer.indexDigest) !== 0) {
      this.#fault("the index is damaged: its digest doesn't match");
    }
    if (this.report.ok) await this.attempt(() => this.#comparePagesWithIndex(footer));
  }

  /** Each entry of a dense branch must count the keys below it. */
  async checkCounts(): Promise<void> {
    const blocks = this.#blocks;
    const check = async (page: Page, level: number, expected: number | undefined): Promise<void> => {
      if ((level > 0 ? page.keysBefore(page.count) : page.count) !== expected) throw miscounted();
      const children = level > 0 ? page.slice(0, page.count) : [];
      await inParallel(children, async (child) => check(await blocks.page(child), level - 1, child.count));
    };
    await check(blocks.snapshot.root, blocks.snapshot.height, blocks.snapshot.keyCount);
  }

  /** Whatever lies between the root's last child and the root must be sound hints. */
  #checkHints(footer: Footer): void {
    const { height, lookupOffset, rootLength } = footer;
    const { root, layout, tail } = this.#blocks.snapshot;
    const [last] = height === hintedHeight(footer) ? root.slice(root.count - 1, root.count) : [];
    const rootOffset = tail.size - 4 - FOOTER_BYTES - rootLength;
    if (last && lookupOffset + last.offset + last.length + (layout?.hints?.length ?? 0) !== rootOffset)
      this.#fault('the hints before the root are damaged');
  }

  /** Without a footer, bytes after the index frame are a lookup section whose end is damaged. */
  async checkPagelessIndex(): Promise<void> {
    const { tail, valuesEnd: indexOffset } = this.#blocks.snapshot;
    const length = tail.size - 4 - indexOffset;
    const version = decodeFooter(tail.bytes, tail.size);
    if (typeof version === 'number') {
      this.report.warnings.push(`the lookup section has version ${version}, which this release can't check`);
    } else if (
      length > 0 &&
      firstFrame(await this.#blocks.read(indexOffset, length), 'the index').bytes.length < length
    ) {
      this.#fault("the footer is damaged: bytes follow the index, but they don't end in one");
    } else {
      this.report.warnings.push(
        'this archive has no pages or checksums of ours, so some damage could pass; `pds pack` adds them',
      );
    }
  }

  async checkValues(): Promise<void> {
    const blocks = this.#blocks;
    const dictionary = await blocks.dictionary();
    const nonFinite = new KeyCounter();
    let jsonBytes = 0;
    for await (const window of this.#windows()) {
      const entries = window.filter((entry) => {
        const refusal = blocks.refusal(entry);
        if (refusal) this.#record(refusal);
        return !refusal;
      });
      const extents = entries
        .filter(({ inline }) => !inline)
        .map(({ offset, length }) => ({ offset: offset - LENGTH_PREFIX, length: length + LENGTH_PREFIX }));
      const stored = (await readExtents(blocks, extents, gapBudgetFor(extents))).values();
      for (const entry of entries) {
        try {
          const json =
            entry.inline ?? (await this.#decoded(entry, stored.next().value as Uint8Array, dictionary));
          if (checkStored(json, () => nameOfValue(entry.key)).nonFinite) nonFinite.add(entry.key);
          jsonBytes += json.length;
        } catch (error) {
          this.#record(error);
        }
        const pause = this.#job.advance(1);
        if (pause) await pause;
      }
      this.report.keys += window.length;
    }
    this.report.warnings.push(...nonFinite.warn(nonFiniteWarning));
    const { layout } = blocks.snapshot;
    if (
      layout &&
      this.report.ok &&
      (layout.keyCount !== this.report.keys || layout.jsonBytes !== jsonBytes)
    ) {
      this.#fault(`the footer's totals don't match the ${formatCount(this.report.keys, 'key')} found`);
    }
  }

  /**
   * Our writer's index follows from the pages, so it is written again and compared as a stream. Only one
   * that differs is held in memory, to name the keys that disagree or to find that it is only spelt otherwise.
   */
  async #comparePagesWithIndex({ indexOffset, lookupOffset }: Footer): Promise<void> {
    const [stored, expected] = [createHash('sha256'), createHash('sha256')];
    const text = new IndexText((bytes) => expected.update(bytes));
    for await (const entries of this.#windows()) {
      for (const entry of entries) text.add(entry);
      await this.#job.advance(0);
    }
    text.finish();
    try {
      for await (const bytes of decompressStream(this.#chunks(indexOffset, lookupOffset)))
        stored.update(bytes);
    } catch (error) {
      if (error instanceof PdsError) throw error;
      throw new CorruptArchiveError(`the index is damaged: ${messageOf(error)}`);
    }
    if (!stored.digest().equals(expected.digest())) await this.#nameDisagreements();
  }

  /** `block` starts with the value's length. */
  async #decoded(
    entry: PageEntry,
    block: Uint8Array,
    dictionary: Uint8Array | undefined,
  ): Promise<Uint8Array> {
    if (getUint64(dataViewOf(block), 0) !== entry.length)
      this.#fault(`the length before ${nameOfValue(entry.key)} is damaged`);
    return this.#blocks.decode(
      entry,
      await this.#blocks.frameOf(entry, block.subarray(LENGTH_PREFIX)),
      dictionary,
    );
  }

  async *#windows(): AsyncGenerator<PageEntry[]> {
    const cursor = this.#table.cursor();
    for (let more: boolean | Promise<boolean> = await cursor.seek(); more; ) {
      const window: PageEntry[] = [];
      for (
        let bytes = 0;
        more && bytes < WINDOW.bytes && window.length < WINDOW.keys;
        more = more === true || (await more)
      ) {
        window.push(cursor.entry);
        bytes += cursor.entry.length + cursor.key.length;
        more = cursor.next();
      }
      yield window;
    }
  }

  async *#chunks(start: number, end: number): AsyncGenerator<Uint8Array> {
    for (let at = start; at < end; at += 8 * MiB) yield this.#blocks.read(at, Math.min(8 * MiB, end - at));
  }

  async #nameDisagreements(): Promise<void> {
    const { snapshot, context } = this.#blocks;
    const contents = await readPageless(snapshot.tail, context, (offset, length) =>
      this.#blocks.read(offset, length),
    );
    const byPages = this.#table.cursor();
    const byIndex = new PagedTable({ ...snapshot, ...contents, layout: undefined }, context)
      .unhidden()
      .cursor();
    for await (const { key, inLeft, inRight } of sideBySide(byPages, byIndex)) {
      const [left, right] = [byPages.entry, byIndex.entry];
      if (inLeft !== inRight || left.offset !== right.offset || left.length !== right.length)
        this.#fault(`the pages and the index disagree about ${formatEncoded(key)}`);
      await this.#job.advance(0);
    }
  }

  #record(error: unknown): void {
    if (!(error instanceof CorruptArchiveError)) throw error;
    // Two checks can trip over one damaged page.
    if (this.report.problems.at(-1) !== error.message) this.#fault(error.message);
  }

  #fault(problem: string): void {
    this.report.ok = false;
    if (this.report.problemCount++ < MAX_NAMED_PROBLEMS) this.report.problems.push(problem);
  }
}

/** For an archive that is about to be sent somewhere. */
export async function checkSound(table: Table, job: Job): Promise<void> {
  const [problem] = (await verify(table, job)).problems;
  if (problem) throw new CorruptArchiveError(`${problem}; nothing was sent`);
}

/** Yields each key of either cursor, with whether each cursor is on it. Both start from their first key. */
async function* sideBySide(
  left: Pick<Cursor, 'key' | 'seek' | 'next'>,
  right: Pick<Cursor, 'key' | 'seek' | 'next'>,
): AsyncGenerator<{ key: EncodedKey; inLeft: boolean; inRight: boolean }> {
  let [moreLeft, moreRight] = [await left.seek(), await right.seek()];
  while (moreLeft || moreRight) {
    const inLeft = moreLeft && (!moreRight || left.key <= right.key);
    const inRight = moreRight && (!moreLeft || right.key <= left.key);
    yield { key: inLeft ? left.key : right.key, inLeft, inRight };
    if (inLeft) moreLeft = await left.next();
    if (inRight) moreRight = await right.next();
  }
}
