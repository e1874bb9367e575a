// How a history is stored: as JSON in a zstd frame, in a file that the live object's metadata names.
import { fromUtf8, toUtf8 } from '../../../shared/bytes.ts';
import { ArchiveNotFoundError, InputError } from '../../../shared/errors.ts';
import { MiB } from '../../../shared/limits.ts';
import { decodeFrame, firstFrame } from '../../../shared/zstd/codec.ts';
import { type Content, contentIn } from '../../stores/content.ts';
import type { Location } from '../../stores/store.ts';
import { nodeCodec } from '../../zstd/decoder.ts';
import { loadZstd } from '../../zstd/load.ts';
import type { History } from '../history.ts';
import { fileKeyOf } from '../names.ts';

const FORMAT = 1;
const MAX_BYTES = 256 * MiB;

export interface HistoryFile extends History {
  /** The file that this one follows. */
  parent?: string;
}

/** Whether the live object says all that there is to say, so that a plain upload needs no second object. */
export function needsNoFile({ versions: [live, other], released, keep }: History): boolean {
  return (
    !other &&
    !keep &&
    released.length + live.files.length === 0 &&
    !live.isKept &&
    !live.isEmpty &&
    !live.hasUpdates
  );
}

export async function encodeHistory(history: HistoryFile): Promise<Content> {
  const json = JSON.stringify({ format: FORMAT, ...history }, (_, value) =>
    value === false ? undefined : value,
  );
  const compressor = (await loadZstd()).compressor({ level: 3, checksum: true });
  return contentIn(new Uint8Array(compressor.compress(toUtf8(json))));
}

/** Undefined if the file is gone. */
export async function readHistoryFile(
  { store, key }: Location,
  name: string,
): Promise<HistoryFile | undefined> {
  const source = store.source(fileKeyOf(key, name));
  try {
    const frame = firstFrame((await source.tail(MAX_BYTES)).bytes, source.name);
    const { format, ...history } = JSON.parse(fromUtf8(decodeFrame(nodeCodec, frame, source.name)));
    if (format === FORMAT) return history;
    throw new InputError(
      `${source.name} is a history in format ${format}, which needs a later release of pds-edge`,
    );
  } catch (error) {
    if (error instanceof ArchiveNotFoundError) return undefined;
    throw error;
  }
}
