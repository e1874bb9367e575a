// Writes a patch: the bytes that follow an archive's own, and the head that makes one archive of both.

import { concat } from '../../../shared/bytes.ts';
import { InputError } from '../../../shared/errors.ts';
import { checksum } from '../../../shared/format/checksum.ts';
import { type Head, type HeadFile, isDense, type Layout } from '../../../shared/format/head.ts';
import type { Extent } from '../../../shared/format/layout.ts';
import { encodeManifest, folderOf, RESERVED } from '../../../shared/format/manifest.ts';
import type { EncodedKey } from '../../../shared/key.ts';
import { MiB, tooLarge } from '../../../shared/limits.ts';
import { addressedBytes } from '../../../shared/sources/tail.ts';
import type { PagedTable } from '../../../shared/table/paged-table.ts';
import type { Table } from '../../../shared/table/table.ts';
import type { AppendFile } from '../../files/append-file.ts';
import type { Job } from '../../job.ts';
import { PYTHON_LIMITS } from '../../rows/limits.ts';
import { contentIn } from '../../stores/content.ts';
import type { Compressor, FrameSettings, Zstd } from '../../zstd/compressor.ts';
import { loadZstd } from '../../zstd/load.ts';
import { inlineLimitOf } from '../dense/inline-limit.ts';
import { type LargeValue, largeValueEncoder } from '../dense/large-value.ts';
import { contentOfFile, type FileSink } from '../head.ts';
import { cutBytesFor, fileBytesFor } from '../split.ts';
import { Tally } from '../tally.ts';
import { Carrier } from './carry.ts';
import { type ChangeKind, type Changes, Editor } from './edits.ts';
import { TreePatch } from './tree-patch.ts';

const LEVEL = 9;
const QUICK = { level: 3, afterPages: 64 };
/** A patch of an archive that isn't split is cut into files of this size, which one request can send. */
const FILE_BYTES = 64 * MiB;
/** Beyond this many small files, each patch joins two of them, so that the head stays inside the first read. */
export const MAX_SMALL_FILES = 256;

export interface Patch {
  layout: Layout;
  bytes: AppendFile;
  /** Where the blocks of each large file lie in `bytes`. */
  largeFiles: Extent[];
  counts: Record<ChangeKind, number>;
}

/** Appends to `bytes`, which must be empty. A patch that changes nothing has the archive's own layout. */
export async function writePatch(
  given: Table,
  changes: Changes,
  bytes: AppendFile,
  job: Job,
  onChange?: (kind: ChangeKind, key: EncodedKey) => void,
): Promise<Patch & { isEmpty: boolean }> {
  const table = given.unhidden() as PagedTable;
  const { layout } = table.blocks.snapshot;
  if (!layout) throw noPagesError(table);
  const zstd = await loadZstd();
  const start = addressedBytes(table.tail);
  const append = (block: Uint8Array): number => {
    bytes.append(block);
    return start + bytes.size - block.length;
  };
  const appendValue = (stored: Uint8Array): number => {
    bytes.appendUint64(stored.length);
    return append(stored);
  };
  // The values that the archive was packed with all lie before its pages.
  const carrier = new Carrier(table, { start: layout.pagesOffset, end: start }, appendValue);
  const counts = { added: 0, changed: 0, removed: 0 };
  const frames = { level: zstd.isNative ? LEVEL : 3, dictionary: await table.dictionary(), checksum: false };
  const encode = encoderFor(layout, zstd, layout.mode === 'none' ? undefined : frames);
  const largeFiles: Extent[] = [];
  const manifest = 'manifest' in changes ? changes.manifest : table.manifest;
  const tally = new Tally(manifest?.derived.map(folderOf) ?? [], table.manifest);
  const editor = new Editor(table, changes, {
    store(key, json) {
      const { length } = json;
      if (length <= inlineLimitOf(key.startsWith(RESERVED), layout.inlineBytes ?? 0))
        return { key, offset: 0, length, inline: new Uint8Array(json) };
      const { stored, file } = encode(json);
      const offset = appendValue(stored);
      if (file) largeFiles.push({ offset: offset - start, length: stored.length });
      return { key, offset, length: stored.length, checksum: checksum(stored), file };
    },
    onChange(kind, key, { keys, jsonBytes }) {
      if (tally.add(key, keys, jsonBytes)) return job.advance(0);
      counts[kind]++;
      onChange?.(kind, key);
      return job.advance(1);
    },
  });
  job.begin('writing');
  const tree = new TreePatch(table.blocks, layout, editor.edits(), {
    compressor: pageCompressor(zstd),
    append,
    carry: (leaf) => carrier.carry(leaf),
  });
  const top = await tree.apply();
  if (top) top.root = concat([top.root, encodeManifest(manifest && tally.into(manifest))]);

  let { metadata } = layout;
  const newMetadata = changes.metadata;
  if (newMetadata && Buffer.compare(newMetadata, await table.metadata()) !== 0) {
    if (newMetadata.length > PYTHON_LIMITS.metadata)
      throw tooLarge(
        'the metadata',
        newMetadata.length,
        PYTHON_LIMITS.metadata,
        'store it under a key instead',
      );
    metadata = { offset: append(newMetadata), length: newMetadata.length, checksum: checksum(newMetadata) };
  }
  const { growth } = editor;
  const { written, replaced } = tree.pageBytes;
  const dead =
    table.info.sections.index +
    growth.deadBytes +
    carrier.deadBytes +
    replaced +
    (metadata === layout.metadata ? 0 : layout.metadata.length);
  return {
    layout: {
      ...layout,
      ...top,
      metadata,
      keyCount: layout.keyCount + growth.keyCount,
      jsonBytes: layout.jsonBytes + growth.jsonBytes,
      pageBytes: layout.pageBytes + written - replaced,
      deadBytes: layout.deadBytes + dead,
    },
    bytes,
    largeFiles,
    counts,
    isEmpty: !top && metadata === layout.metadata,
  };
}

/** A large patch would take longer at the full level than packing everything does. */
function pageCompressor(zstd: Zstd): () => Compressor {
  const [careful, quick] = [LEVEL, QUICK.level].map((level) => zstd.compressor({ level, checksum: false }));
  let pages = 0;
  return () => (pages++ < QUICK.afterPages ? careful : quick);
}

export function noPagesError({ source }: Table): InputError {
  return new InputError(
    `${source.name} has no pages to update; add them with \`pds pack old.pds -o new.pds\`, and upload that`,
  );
}

function encoderFor(
  layout: Layout,
  zstd: Zstd,
  frames: FrameSettings | undefined,
): (json: Uint8Array) => LargeValue {
  if (isDense(layout)) return largeValueEncoder(zstd, frames);
  const compressor = frames && zstd.compressor(frames);
  return (json) => ({ stored: compressor?.compress(json) ?? json });
}

/** Puts the patch's files into `sink`, and gives the head that names them after the archive's own. */
export async function storePatch(
  { source, tail }: Table,
  { layout, bytes, largeFiles }: Patch,
  sink: FileSink,
): Promise<Head> {
  const [{ head }, dense] = [tail, isDense(layout)];
  const files = head ? [...head.files] : [await sink.adopt(tail.contentId as string)];
  const isSplit = head?.isSplit ?? false;
  const fileBytes = isSplit ? fileBytesFor(addressedBytes(tail), dense) : FILE_BYTES;
  const pair = head && smallestPair(files, isSplit ? fileBytes : fileBytes / 2);
  if (head && pair !== undefined) {
    const joined = await source.read(head.starts[pair], head.starts[pair + 2] - head.starts[pair], tail);
    files.splice(pair, 2, await sink.put(contentIn(joined)));
  }
  let at = 0;
  const putUpTo = async (end: number, most: number): Promise<void> => {
    for (; at < end; at = Math.min(at + most, end))
      files.push(await sink.put(contentOfFile(bytes, at, Math.min(most, end - at))));
  };
  for (const { offset, length } of isSplit ? largeFiles : []) {
    await putUpTo(offset, fileBytes);
    await putUpTo(offset + length, cutBytesFor(length, dense));
  }
  await putUpTo(bytes.size, fileBytes);
  return { ...layout, folder: sink.folder, files, isSplit };
}

/** The first of the two neighbours that are cheapest to join, if there are too many files under `smallBytes`. */
function smallestPair(files: HeadFile[], smallBytes: number): number | undefined {
  if (files.filter(({ length }) => length < smallBytes).length < MAX_SMALL_FILES) return undefined;
  const sizeOf = (i: number): number => files[i].length + files[i + 1].length;
  let best = 1;
  for (let i = 2; i + 1 < files.length; i++) if (sizeOf(i) < sizeOf(best)) best = i;
  return sizeOf(best) <= 2 * smallBytes ? best : undefined;
}
