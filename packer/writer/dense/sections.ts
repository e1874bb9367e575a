// Writes what follows a dense archive's header: its large values, and then its pages.

import { dataViewOf } from '../../../shared/bytes.ts';
import { encodeFooter, NO_INDEX } from '../../../shared/format/footer.ts';
import { uint32 } from '../../../shared/format/layout.ts';
import { payloadOf } from '../../../shared/format/payload.ts';
import { WORKER_LIMITS } from '../../../shared/limits.ts';
import { BATCH_BYTES, type Batch, BatchBuilder, keyAt, rowBytesAt, valueLengthAt } from '../../rows/batch.ts';
import { wholeOf } from '../../rows/place.ts';
import type { FrameSettings } from '../../zstd/compressor.ts';
import type { WriteSettings } from '../options.ts';
import { type Tools, UNREAD_KEY, type Written } from '../tools.ts';
import type { Choice } from '../tuning/tune.ts';
import { ValueSection } from '../value-section.ts';
import { isLargeAt } from './inline-limit.ts';
import { LARGE_BLOCKS } from './large-blocks.ts';
import { leafLevelFor } from './leaf-level.ts';
import { LEAVES, PAYLOAD_ROLE } from './leaves.ts';
import { DenseTree } from './tree.ts';

interface DenseSettings extends WriteSettings {
  inlineBytes: number;
}

/** Sorted rows. Those that have no large value go straight into leaves. */
export interface Stretch {
  batches: Iterable<Batch>;
  hasLargeValues: boolean;
}

export async function writeDenseSections(
  stretches: Stretch[],
  choice: Choice | undefined,
  settings: DenseSettings,
  tools: Tools,
): Promise<Written> {
  const [{ inlineBytes }, { file, facts, zstd, threads, job, scratch }] = [settings, tools];
  const frames = choice && { ...choice, checksum: false };
  const values = new ValueSection(file, tools.repeats.most, scratch);
  const runs: Iterable<Batch>[] = [];
  let stored = 0;
  for (const { batches, hasLargeValues } of stretches) {
    const large = hasLargeValues
      ? await storeLargeValues(batches, values, frames, inlineBytes, tools)
      : undefined;
    runs.push(large?.batches ?? batches);
    stored += large?.stored ?? 0;
  }
  // Records and reserved rows gain differently from a higher level.
  const peeked = runs.map((run) => peek(run));
  const levels = await Promise.all(peeked.map(([first]) => leafLevelFor(first, facts.jsonBytes, settings)));
  const [level] = levels;
  const tree = new DenseTree(scratch(), zstd.compressor({ level, checksum: false }));
  for (const [i, [, all]] of peeked.entries())
    for await (const [, { bytes, leaves }] of threads.map(
      LEAVES,
      { level: levels[i], checksum: false },
      all,
    )) {
      tree.add(bytes, leaves);
      await job.advance(stretches[0].hasLargeValues ? 0 : leaves.reduce((sum, { count }) => sum + count, 0));
    }
  const places = { indexOffset: file.size, lookupOffset: file.size, indexDigest: new Uint8Array() };
  file.append(encodeFooter({ ...facts, ...places, ...tree.writeTo(file, tools.afterRoot), inlineBytes }));
  file.append(uint32(NO_INDEX));
  return { distinctValues: facts.keyCount - stored + values.distinct, level, warnings: [] };
}

/** A leaf can't be made until its large values have offsets. This gives the rows again, with a payload in place of each of those. */
async function storeLargeValues(
  sorted: Iterable<Batch>,
  values: ValueSection,
  frames: FrameSettings | undefined,
  inlineBytes: number,
  { threads, job, repeats, huge, scratch }: Tools,
): Promise<{ batches: Iterable<Batch>; stored: number }> {
  const [spool, lengths, rows, place] = [scratch(), [] as number[], new BatchBuilder(), wholeOf('')];
  const spill = (): void => {
    lengths.push(rows.length);
    spool.append(rows.take().bytes);
  };
  let stored = 0;
  for await (const [{ bytes }, large] of threads.map(LARGE_BLOCKS, { frames, inlineBytes }, sorted)) {
    const view = dataViewOf(bytes);
    const mayRepeat = repeats.among(view, countRows(view));
    values.begin(large.bytes);
    for (let i = 0, next = 0, row = 0; row < bytes.length; i++, row += rowBytesAt(view, row)) {
      if (!isLargeAt(view, row, inlineBytes)) {
        const at = rows.reserve(rowBytesAt(view, row));
        rows.bytes.set(bytes.subarray(row, row + rowBytesAt(view, row)), at);
      } else {
        const block = large.blocks[next++];
        const key = keyAt(bytes, view, row);
        const [kind, payload] = payloadOf({
          key,
          offset: values.add(block.length, block.checksum, mayRepeat[i] === 1),
          ...block,
        });
        rows.add(key, payload, place, PAYLOAD_ROLE + kind);
        if (!block.file && valueLengthAt(view, row) > WORKER_LIMITS.valueBytes && key !== UNREAD_KEY)
          huge.add(key);
      }
      if (rows.length >= BATCH_BYTES) spill();
    }
    values.begin();
    stored += large.blocks.length;
    await job.advance(mayRepeat.length);
  }
  if (rows.length > 0) spill();
  function* batches(): Generator<Batch> {
    for (let i = 0, at = 0; i < lengths.length; at += lengths[i++])
      yield { bytes: spool.read(at, lengths[i]), origins: [] };
  }
  return { batches: batches(), stored };
}

/** Gives the first item, and all the items with that one among them. */
function peek<T>(items: Iterable<T>): [T | undefined, Iterable<T>] {
  const rest = items[Symbol.iterator]();
  let next = rest.next();
  function* all(): Generator<T> {
    for (; !next.done; next = rest.next()) yield next.value;
  }
  return [next.done ? undefined : next.value, all()];
}

function countRows(rows: DataView): number {
  let count = 0;
  for (let row = 0; row < rows.byteLength; row += rowBytesAt(rows, row)) count++;
  return count;
}
