// Writes python-pds's layout: a frame for each value, the JSON index, and unless it is plain, our pages.
import { formatBytes } from '../../shared/amounts.ts';
import { dataViewOf } from '../../shared/bytes.ts';
import { LENGTH_PREFIX, uint32 } from '../../shared/format/layout.ts';
import { tooLarge, WORKER_LIMITS } from '../../shared/limits.ts';
import { type Batch, FIELD, keyLengthAt, rowBytesAt, rowsIn } from '../rows/batch.ts';
import { PYTHON_LIMITS } from '../rows/limits.ts';
import { COMPRESS, type CompressedBatch } from './compress.ts';
import { IndexText, writeIndexFrame } from './index-section.ts';
import { LookupSection } from './lookup-section.ts';
import type { WriteSettings } from './options.ts';
import type { Repeats } from './repeats.ts';
import { type Tools, UNREAD_KEY, type Written } from './tools.ts';
import type { Choice } from './tuning/tune.ts';
import { ValueSection } from './value-section.ts';

/** Levels for the index and the pages. */
const KEY_LEVELS = { usual: 9, best: 19, quick: 3 };
/** With many keys, the usual level spends a second on the index. Sorted keys match nearby, so this does nearly as well. */
const QUICK_INDEX = { level: 1, windowLog: 12 };
const MANY_KEYS = { index: 100_000, pages: 400_000 };

/** What takes each row's block and entry. */
interface Sections {
  repeats: Repeats;
  values: ValueSection;
  index: IndexText;
  lookup: LookupSection | undefined;
}

export async function writeFrameSections(
  sorted: Iterable<Batch>,
  choice: Choice | undefined,
  { plain, best }: WriteSettings,
  { file, facts, afterRoot, zstd, threads, job, repeats, huge, scratch }: Tools,
): Promise<Written> {
  const keys = facts.keyCount;
  const keyLevel = best ? KEY_LEVELS.best : KEY_LEVELS.usual;
  const values = new ValueSection(file, repeats.most, scratch);
  const indexText = scratch();
  const index = new IndexText((bytes) => indexText.append(bytes));
  const pageLevel = !best && keys > MANY_KEYS.pages ? KEY_LEVELS.quick : keyLevel;
  const pages = zstd.compressor({ level: pageLevel, checksum: false });
  const lookup = plain ? undefined : new LookupSection(scratch(), keys, file.size + LENGTH_PREFIX, pages);
  for await (const [rows, blocks] of threads.map(
    COMPRESS,
    choice && { ...choice, checksum: plain },
    sorted,
  )) {
    values.begin(blocks.bytes);
    writeBatch(rows.bytes, blocks, { repeats, values, index, lookup });
    values.begin();
    if (rows.bytes.length > WORKER_LIMITS.valueBytes) {
      for (const { key, json } of rowsIn({ ...rows, origins: [] }))
        if (json.length > WORKER_LIMITS.valueBytes && key !== UNREAD_KEY) huge.add(key);
    }
    await job.advance(blocks.lengths.length);
  }

  const indexOffset = file.size;
  // An empty store without pages has no index at all, like Python's.
  if (lookup || keys > 0) {
    index.finish();
    const effort = !best && keys > MANY_KEYS.index ? QUICK_INDEX : { level: keyLevel };
    const indexDigest = await writeIndexFrame(
      indexText,
      file,
      zstd.compressor({ ...effort, checksum: true }),
      job,
    );
    lookup?.writeTo(file, { ...facts, indexOffset, indexDigest }, afterRoot);
  }
  const warnings = checkIndex(file.size - indexOffset, plain ? indexText.size : 0);
  file.append(uint32(file.size - indexOffset));
  return { distinctValues: values.distinct, level: choice?.level ?? null, warnings };
}

function writeBatch(
  rows: Uint8Array,
  { lengths, checksums }: CompressedBatch,
  { repeats, values, index, lookup }: Sections,
): void {
  const view = dataViewOf(rows);
  const mayRepeat = repeats.among(view, lengths.length);
  for (let i = 0, row = 0; i < lengths.length; i++, row += rowBytesAt(view, row)) {
    const offset = values.add(lengths[i], checksums[i], mayRepeat[i] === 1);
    index.addBytes(rows, row + FIELD.key, keyLengthAt(view, row), offset, lengths[i]);
    lookup?.add(rows, row + FIELD.key, keyLengthAt(view, row), offset, lengths[i], checksums[i]);
  }
}

/** Gives warnings. `textBytes` is the text that a Worker would have to scan. */
function checkIndex(storedBytes: number, textBytes: number): string[] {
  const what = 'the index, with its pages,';
  if (storedBytes >= 2 ** 32)
    throw tooLarge(what, storedBytes, 2 ** 32 - 1, 'split the keys between archives');
  const warnings: string[] = [];
  if (storedBytes > PYTHON_LIMITS.index)
    warnings.push(
      `${what} is ${formatBytes(storedBytes)}; python-pds reads up to ${formatBytes(PYTHON_LIMITS.index)}`,
    );
  if (textBytes > WORKER_LIMITS.indexBytes)
    warnings.push(
      `the index is ${formatBytes(textBytes)}, too large for a Worker without pages; leave out --plain to serve it`,
    );
  return warnings;
}
