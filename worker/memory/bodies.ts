// The large bodies that are being sent. Each is held once, however many clients read it or ranges of it.
//
// This is only a cache. When new work needs the memory, a body that slow clients are reading is dropped. Each of them
// keeps the bytes that it needs next, and then has the body made again.
import { KiB, MiB } from '../../shared/limits.ts';

/** A body goes out this much at a time. It is all that a client which has stopped reading must hold. */
export const SLICE_BYTES = 64 * KiB;
/** What bodies and the work in progress may hold together, and what is left to bodies in any case. */
const BUDGET = { total: 32 * MiB, least: 4 * MiB };
/**
 * Work waits for a body whose client is taking it quickly, since to make it again would take longer. A new body also
 * stays for `joinMs`, so that the requests which were waiting for it find it.
 */
const QUICK = { pauseMs: 100, totalMs: 1000, joinMs: 30 };
/** A download that has been still for this long keeps nothing. Its request may be gone without a trace. */
const IDLE_MS = 60_000;

export interface Body {
  bytes: Uint8Array;
}

/** One client's place in a body. */
export interface Download {
  readonly name: string;
  at: number;
  readonly end: number;
  activeAt: number;
  /** Its next slices, if the body has been dropped. */
  kept: Uint8Array[];
}

interface Held {
  body: Body;
  addedAt: number;
}

export class Bodies {
  readonly #held = new Map<string, Held>();
  readonly #downloads = new Set<Download>();

  get(name: string): Body | undefined {
    return this.#held.get(name)?.body;
  }

  /** The newest body stays even without a download, since a video is asked for in one range after another. */
  add(name: string, body: Body): void {
    if (this.#held.has(name)) return;
    for (const [other, held] of this.#held)
      if (!this.#isQuick(other, held) && this.#downloadsOf(other).length === 0) this.#held.delete(other);
    this.#held.set(name, { body, addedAt: Date.now() });
    for (const download of this.#downloadsOf(name)) download.kept = [];
  }

  /** Fills `room` with the download's next bytes, and gives how many. It gives 0 if the body must be made again. */
  next(download: Download, room: Uint8Array): number {
    download.activeAt = Date.now();
    this.#downloads.add(download);
    const slice = this.#sliceAt(download, download.at) ?? download.kept.shift() ?? new Uint8Array();
    room.set(slice);
    download.at += slice.length;
    return slice.length;
  }

  finish(download: Download): void {
    this.#downloads.delete(download);
  }

  /** Drops what doesn't fit beside `workBytes`. False if the caller should wait a moment for a quick client. */
  makeRoomFor(workBytes: number): boolean {
    for (const download of this.#downloads) {
      if (download.activeAt > Date.now() - IDLE_MS) continue;
      download.kept = [];
      this.finish(download);
    }
    const room = Math.max(BUDGET.total - workBytes, BUDGET.least);
    const keptBytes = [...this.#downloads].reduce((sum, { kept }) => sum + kept.length * SLICE_BYTES, 0);
    let wholeBytes = [...this.#held.values()].reduce(
      (sum, { body }) => sum + body.bytes.buffer.byteLength,
      0,
    );
    if (wholeBytes + keptBytes <= room) return true;

    // Bodies without a download go first, and then the oldest, until those that stay take at most half of the room.
    const dropped = new Set<string>();
    const isRead = (name: string): number => Number(this.#downloadsOf(name).length > 0);
    for (const [name, held] of [...this.#held].sort(([a], [b]) => isRead(a) - isRead(b))) {
      if (wholeBytes <= room / 2 || (wholeBytes + keptBytes <= room && ![...dropped].some(isRead))) break;
      if (this.#isQuick(name, held)) continue;
      dropped.add(name);
      wholeBytes -= held.body.bytes.buffer.byteLength;
    }
    if (wholeBytes > room) return false;
    const without = [...this.#downloads].filter(({ name }) => dropped.has(name) || !this.#held.has(name));
    for (const download of without)
      this.#keep(download, Math.floor((room - wholeBytes) / without.length / SLICE_BYTES));
    for (const name of dropped) this.#held.delete(name);
    return true;
  }

  #keep(download: Download, slices: number): void {
    download.kept.splice(slices);
    for (let at = download.at; at < download.end && download.kept.length < slices; at += SLICE_BYTES) {
      const slice = this.#sliceAt(download, at);
      if (!slice) return;
      download.kept.push(slice.slice());
    }
  }

  #sliceAt({ name, end }: Download, at: number): Uint8Array | undefined {
    return this.get(name)?.bytes.subarray(at, Math.min(at + SLICE_BYTES, end));
  }

  #isQuick(name: string, { addedAt }: Held): boolean {
    const downloads = this.#downloadsOf(name);
    const activeAt = downloads.reduce((last, one) => Math.max(last, one.activeAt), addedAt);
    const pauseMs = downloads.length > 0 ? QUICK.pauseMs : QUICK.joinMs;
    return Date.now() - activeAt < pauseMs && Date.now() - addedAt < QUICK.totalMs;
  }

  #downloadsOf(name: string): Download[] {
    return [...this.#downloads].filter((download) => download.name === name);
  }
}
