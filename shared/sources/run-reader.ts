// Reads a long run of bytes a part at a time, in as few calls to storage as it can, and holds only that part.
import { KiB } from '../limits.ts';
import { within } from './retry.ts';
import type { Pin, Source } from './source.ts';

/** For one part. A stream that stalls is given up, and the caller reads that part in another way. */
const PATIENCE_MS = 9000;
/** After this many failures in a row, streams seem not to work here. */
const MAX_FAILURES = 2;
const SKIP_BYTES = 256 * KiB;

/** A reader that fills the caller's buffer. Not every runtime's types have `min` yet. */
interface FillingReader {
  read(
    view: Uint8Array<ArrayBuffer>,
    options: { min: number },
  ): Promise<{ value?: Uint8Array; done: boolean }>;
  cancel(): Promise<void>;
}

export class RunReader {
  readonly #source: Source;
  readonly #pin: Pin;
  readonly #end: number;
  #open: { reader: FillingReader; at: number; end: number } | undefined;
  #failures = 0;
  readonly #reusesMemory: boolean;
  #lastBuffer: ArrayBuffer | undefined;

  /** No part lies past `end`. With `reusesMemory`, a part lasts only until the next is taken. */
  constructor(source: Source, pin: Pin, end: number, { reusesMemory }: { reusesMemory: boolean }) {
    this.#source = source;
    this.#pin = pin;
    this.#end = end;
    this.#reusesMemory = reusesMemory;
  }

  /** Parts must be asked for in order. Gives undefined, and never an error, if the part didn't come or isn't `isSound`. */
  async take(
    offset: number,
    length: number,
    isSound: (bytes: Uint8Array) => boolean,
  ): Promise<Uint8Array | undefined> {
    if (!this.#source.stream || this.#failures >= MAX_FAILURES) return undefined;
    const taking = within(PATIENCE_MS, this.#source.name, (signal) => this.#take(offset, length, signal));
    const bytes = await taking.catch(() => undefined);
    if (bytes && isSound(bytes)) {
      this.#failures = 0;
      if (this.#reusesMemory) this.#lastBuffer = bytes.buffer as ArrayBuffer;
      return bytes;
    }
    this.#failures++;
    this.close();
    return undefined;
  }

  close(): void {
    this.#open?.reader.cancel().catch(() => {});
    this.#open = undefined;
  }

  async #take(offset: number, length: number, signal: AbortSignal): Promise<Uint8Array | undefined> {
    const size = Math.max(length, this.#open?.at === offset ? 0 : SKIP_BYTES);
    // Each read takes the buffer away, and gives it back with its result.
    let buffer =
      this.#lastBuffer && this.#lastBuffer.byteLength >= size ? this.#lastBuffer : new ArrayBuffer(size);
    this.#lastBuffer = undefined;
    for (let filled = 0; filled < length; ) {
      const wanted = offset + filled;
      if (!this.#open || this.#open.end <= wanted) await this.#openAt(wanted, signal);
      const open = this.#open;
      if (!open || signal.aborted || open.at > wanted) return undefined;
      // Bytes that come before those wanted are read into the same place, and then written over.
      const isEarly = open.at < wanted;
      const min = isEarly
        ? Math.min(wanted - open.at, buffer.byteLength - filled)
        : Math.min(length - filled, open.end - wanted);
      const { value, done } = await open.reader.read(new Uint8Array(buffer, filled, min), { min });
      if (!value || (done && value.length < min)) return undefined;
      buffer = value.buffer as ArrayBuffer;
      open.at += value.length;
      if (!isEarly) filled += value.length;
    }
    return new Uint8Array(buffer, 0, length);
  }

  async #openAt(offset: number, signal: AbortSignal): Promise<void> {
    this.close();
    const found = await this.#source.stream?.(offset, this.#end - offset, this.#pin);
    try {
      if (found && !signal.aborted)
        this.#open = { reader: found.body.getReader({ mode: 'byob' }), at: found.start, end: found.end };
    } finally {
      // An unread body holds a connection.
      if (!found?.body.locked) found?.body.cancel().catch(() => {});
    }
  }
}
