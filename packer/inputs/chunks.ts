// Reads a format of lines in chunks, which any thread can parse. The result is that of reading them one after another:
// a chunk that was parsed on a wrong guess about what came before it is parsed again.

import { isDeepStrictEqual } from 'node:util';
import { InputError } from '../../shared/errors.ts';
import { KiB, MiB } from '../../shared/limits.ts';
import { type Batch, BatchBuilder } from '../rows/batch.ts';
import { MAX_VALUE_BYTES, valueTooLarge } from '../rows/limits.ts';
import { type Place, placeAfter } from '../rows/place.ts';
import { REUSED_BYTES, type Work } from '../threads/threads.ts';
import { errorOf, type Fault, faultOf } from './faults.ts';
import type { Importer } from './importer.ts';
import type { RowOptions } from './options.ts';
import { type Findings, RowMaker } from './row-maker.ts';
import type { Chunks } from './text/bytes.ts';
import { MAX_TEXT_BYTES } from './text/lines.ts';

/** The first chunk is larger, since a table's decimal mark is learnt from it. */
export const CHUNK_BYTES = { first: MiB, later: 96 * KiB };
/** How much of a broken record is looked at, to give advice. */
export const SHOWN_BYTES = 16 * KiB;
const LF = 0x0a;

/** Whole lines of the input. */
export interface Chunk<State> {
  bytes: Uint8Array;
  line: number;
  isLast: boolean;
  /** What the format has learnt from the text before them. */
  state: State;
  /** Set if they were cut while a long record was under way, and so aren't worth parsing ahead. */
  isInRecord?: boolean;
}

export interface Parsed<State> {
  state: State;
  /** Where a record starts that goes on past the chunk. */
  restAt?: number;
  /** What is wrong if these are the input's last records. Null where there are records, and nothing is. */
  lastFault?: string | null;
}

export interface Setting<Format> {
  origin: string;
  format: Format;
  options: RowOptions;
}

type Result<State> = Parsed<State> & Batch & { findings: Findings; fault?: Fault };
export type ChunkWork<Format, State> = Work<Setting<Format>, Chunk<State>, Result<State>>;

/** For a format whose records can span lines. */
export interface LongRecords {
  /** False if a record that is under way can't end in these bytes. */
  mayEndIn(bytes: Uint8Array): boolean;
  /** The error for a record that doesn't end before the input does, or before the limit on a value. `start` is its first text. */
  endless(place: Place, isOverLimit: boolean, start: string): Error;
}

/** Makes the `start` of a format's module from its parser. */
export function starterOf<Format, State>(
  parse: (chunk: Chunk<State>, rows: RowMaker, setting: Setting<Format>) => Parsed<State>,
): (setting: Setting<Format>) => (chunk: Chunk<State>) => Result<State> {
  return (setting) => {
    const batch = new BatchBuilder();
    return (chunk) => {
      const rows = new RowMaker(setting.options, batch);

      let parsed: Parsed<State> & { fault?: Fault };
      try {
        parsed = chunk.isInRecord ? { state: chunk.state } : parse(chunk, rows, setting);
      } catch (error) {
        parsed = { state: chunk.state, fault: faultOf(error) };
      }
      return { ...parsed, ...batch.take(), findings: rows.findings };
    };
  };
}

export async function readInChunks<Format, State>(
  text: Chunks,
  work: ChunkWork<Format, State>,
  {
    origin,
    format,
    state: first,
    longRecords,
  }: { origin: string; format: Format; state: State; longRecords?: LongRecords },
  importer: Importer,
): Promise<void> {
  // A thread can't be sent functions, and needs none.
  const { text: _, exclude: __, pages: ___, ...options } = importer.options;
  const setting = { origin, format, options };
  const parseHere = await work.start(setting);
  let state = first;
  let lastFault: string | null = null;
  /** The start of a record that no chunk has ended yet. */
  let rest: { parts: Uint8Array[]; line: number; triedBytes: number; mayEnd?: boolean } | undefined;

  for await (const [guess, early] of importer.threads.map(
    work,
    setting,
    cut(text, origin, () => ({ state, isInRecord: rest !== undefined })),
  )) {
    let [chunk, result] = [guess, early];
    if (rest) {
      const size = rest.parts.reduce((sum, part) => sum + part.length, guess.bytes.length);
      rest.parts.push(Buffer.from(guess.bytes));
      rest.mayEnd ||= longRecords?.mayEndIn(guess.bytes);
      const isDue = guess.isLast || size > MAX_VALUE_BYTES;
      if (longRecords && !rest.mayEnd && isDue)
        throw longRecords.endless(
          { origin, line: rest.line, column: 0 },
          !guess.isLast,
          String(Buffer.from(rest.parts[0].subarray(0, SHOWN_BYTES))),
        );
      // A long record is parsed about twice in all.
      if (!isDue && (!rest.mayEnd || size < 2 * rest.triedBytes)) continue;
      chunk = { ...guess, bytes: Buffer.concat(rest.parts), line: rest.line };
    }
    if (rest || guess.isInRecord || !isDeepStrictEqual(guess.state, state))
      result = await parseHere({ ...chunk, state, isInRecord: false });
    if (result.fault) throw errorOf(result.fault);
    importer.absorb(result.findings);
    importer.flush(result);
    state = result.state;
    if (result.lastFault !== undefined) lastFault = result.lastFault;
    rest = undefined;
    if (result.restAt !== undefined) {
      const { line } = placeAfter(
        { origin, line: chunk.line, column: 1 },
        chunk.bytes.subarray(0, result.restAt),
      );
      rest = {
        parts: [Buffer.from(chunk.bytes.subarray(result.restAt))],
        line,
        triedBytes: chunk.bytes.length - result.restAt,
      };
    }
  }
  if (lastFault) throw new InputError(lastFault);
}

/** Each chunk ends at the first line feed past its size, however the text arrives. */
async function* cut<State>(
  text: Chunks,
  origin: string,
  knownNow: () => Pick<Chunk<State>, 'state' | 'isInRecord'>,
): AsyncGenerator<Chunk<State>> {
  let [parts, held, wanted, line]: [Buffer[], number, number, number] = [[], 0, CHUNK_BYTES.first, 1];
  let reused = Buffer.alloc(0);
  const take = (isLast: boolean): Chunk<State> => {
    const buffer = held <= reused.length ? reused : Buffer.allocUnsafeSlow(held + (held >> 4));
    if (buffer.length <= REUSED_BYTES) reused = buffer;
    const bytes = buffer.subarray(0, held);
    parts.reduce((at, part) => at + part.copy(bytes, at), 0);
    const chunk = { bytes, line, isLast, ...knownNow() };
    line = placeAfter({ origin, line, column: 1 }, bytes).line;
    [parts, held, wanted] = [[], 0, CHUNK_BYTES.later];
    return chunk;
  };
  try {
    for await (let piece of text) {
      for (
        let end = piece.indexOf(LF, Math.max(wanted - held, 0));
        end !== -1;
        end = piece.indexOf(LF, wanted)
      ) {
        parts.push(piece.subarray(0, end + 1));
        held += end + 1;
        piece = piece.subarray(end + 1);
        yield take(false);
      }
      parts.push(piece);
      held += piece.length;
      if (held > MAX_TEXT_BYTES) {
        const place = placeAfter({ origin, line, column: 1 }, Buffer.concat(parts, wanted));
        throw valueTooLarge(held, { ...place, column: 0 }, 'the line, so far,');
      }
    }
  } catch (error) {
    // The lines before a fault in the text may hold an earlier one.
    const whole = Buffer.concat(parts, Math.min(held, wanted));
    parts = [whole.subarray(0, whole.lastIndexOf(LF) + 1)];
    held = parts[0].length;
    yield take(false);
    throw error;
  }
  yield take(true);
}
