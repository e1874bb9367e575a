import { createHash } from 'node:crypto';
import { INDEX_DIGEST_BYTES } from '../../shared/format/footer.ts';
import type { Entry } from '../../shared/format/page.ts';
import { decodeSegment } from '../../shared/key.ts';
import { KiB } from '../../shared/limits.ts';
import type { AppendFile } from '../files/append-file.ts';
import type { Job } from '../job.ts';
import type { Compressor } from '../zstd/compressor.ts';

const NEEDS_ESCAPES = /[^\x20\x21\x23-\x5b\x5d-\x7e]/;

/** Makes the JSON index's text from sorted entries, and hands it over a piece at a time. */
export class IndexText {
  readonly #sink: (bytes: Uint8Array) => void;
  #pending = '{';
  /** The encoded path of the folder whose members are being written. */
  #folder = '';
  #separator = '';

  constructor(sink: (bytes: Uint8Array) => void) {
    this.#sink = sink;
  }

  add({ key, offset, length }: Entry): void {
    while (!key.startsWith(this.#folder)) this.#closeFolder();
    this.#pending += this.#separator;
    this.#separator = ',';
    for (let end = key.indexOf('\0', this.#folder.length); ; end = key.indexOf('\0', end + 1)) {
      const segment = key.slice(this.#folder.length, end);
      this.#pending += NEEDS_ESCAPES.test(segment) ? JSON.stringify(decodeSegment(segment)) : `"${segment}"`;
      if (end === key.length - 1) break;
      this.#pending += ':{';
      this.#folder = key.slice(0, end + 1);
    }
    this.#pending += `:"|${offset}:${length}"`;
    if (this.#pending.length > 64 * KiB) this.#flush();
  }

  finish(): void {
    while (this.#folder !== '') this.#closeFolder();
    this.#pending += '}';
    this.#flush();
  }

  #closeFolder(): void {
    this.#pending += '}';
    this.#folder = this.#folder.slice(0, this.#folder.slice(0, -1).lastIndexOf('\0') + 1);
  }

  #flush(): void {
    this.#sink(Buffer.from(this.#pending));
    this.#pending = '';
  }
}

/** Appends the index frame to `file`, and gives its digest. The text waits on disk, since a frame states its size. */
export async function writeIndexFrame(
  text: AppendFile,
  file: AppendFile,
  compressor: Compressor,
  job: Job,
): Promise<Uint8Array> {
  const hash = createHash('sha256');
  for (const piece of compressor.stream(text.chunks(), text.size)) {
    file.append(piece);
    hash.update(piece);
    await job.advance(0);
  }
  return hash.digest().subarray(0, INDEX_DIGEST_BYTES);
}
