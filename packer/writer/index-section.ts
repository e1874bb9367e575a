import { createHash } from 'node:crypto';
import { INDEX_DIGEST_BYTES } from '../../shared/format/footer.ts';
import type { Entry } from '../../shared/format/page.ts';
import { decodeSegment } from '../../shared/key.ts';
import { KiB } from '../../shared/limits.ts';
import type { Job } from '../job.ts';
import type { AppendFile } from './append-file.ts';
import { Compressor } from './compressor.ts';

const NEEDS_ESCAPES = /[^\x20\x21\x23-\x5b\x5d-\x7e]/;

/** Writes the JSON index from sorted entries. The text waits on disk, since its frame must state its size. */
export class IndexSection {
  readonly #text: AppendFile;
  #pending = '{';
  /** The encoded path of the folder whose members are being written. */
  #folder = '';
  #separator = '';

  constructor(scratch: AppendFile) {
    this.#text = scratch;
  }

  get textBytes(): number {
    return this.#text.size;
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

  /** Appends the index frame to `file`, and gives its digest. */
  async writeTo(file: AppendFile, level: number, job: Job): Promise<Uint8Array> {
    while (this.#folder !== '') this.#closeFolder();
    this.#pending += '}';
    this.#flush();
    const hash = createHash('sha256');
    for (const piece of new Compressor({ level, checksum: true }).stream(
      this.#text.chunks(),
      this.#text.size,
    )) {
      file.append(piece);
      hash.update(piece);
      await job.advance(0);
    }
    return hash.digest().subarray(0, INDEX_DIGEST_BYTES);
  }

  #closeFolder(): void {
    this.#pending += '}';
    this.#folder = this.#folder.slice(0, this.#folder.slice(0, -1).lastIndexOf('\0') + 1);
  }

  #flush(): void {
    this.#text.append(Buffer.from(this.#pending));
    this.#pending = '';
  }
}
