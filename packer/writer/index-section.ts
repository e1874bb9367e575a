import { createHash } from 'node:crypto';
import { byteString } from '../../shared/bytes.ts';
import { INDEX_DIGEST_BYTES } from '../../shared/format/footer.ts';
import type { PageEntry } from '../../shared/format/payload.ts';
import { CHAR } from '../../shared/json/scanner.ts';
import { bytesOfKey, decodeSegment } from '../../shared/key.ts';
import { KiB } from '../../shared/limits.ts';
import type { AppendFile } from '../files/append-file.ts';
import type { Job } from '../job.ts';
import type { Compressor } from '../zstd/compressor.ts';

const PIECE_BYTES = 64 * KiB;
const BAR = 0x7c;

/** Makes the JSON index's text from sorted entries, and hands it over a piece at a time. */
export class IndexText {
  readonly #sink: (bytes: Uint8Array) => void;
  #text = Buffer.alloc(PIECE_BYTES, '{');
  #length = 1;
  /** The encoded path of the folder whose members are being written. */
  readonly #folder: number[] = [];
  #isFirst = true;
  #key: Uint8Array = new Uint8Array(64);

  /** Each piece is good only during the call. */
  constructor(sink: (bytes: Uint8Array) => void) {
    this.#sink = sink;
  }

  add({ key, offset, length }: PageEntry): void {
    this.#key = bytesOfKey(key, this.#key);
    this.addBytes(this.#key, 0, key.length, offset, length);
  }

  /** The same, for a key that lies in `bytes`. */
  addBytes(bytes: Uint8Array, keyAt: number, keyLength: number, offset: number, length: number): void {
    const folder = this.#folder;
    // An escape has six bytes, and the numbers with their marks under 64.
    this.#makeRoom(folder.length + 6 * keyLength + 64);
    let shared = 0;
    while (shared < folder.length && folder[shared] === bytes[keyAt + shared]) shared++;
    while (folder.length > shared) this.#closeFolder();
    if (!this.#isFirst) this.#byte(CHAR.comma);
    this.#isFirst = false;
    for (let start = keyAt + folder.length; ; ) {
      const end = this.#name(bytes, start) + 1;
      this.#byte(CHAR.colon);
      if (end === keyAt + keyLength) break;
      this.#byte(CHAR.openBrace);
      while (start < end) folder.push(bytes[start++]);
    }
    this.#byte(CHAR.quote);
    this.#byte(BAR);
    this.#number(offset);
    this.#byte(CHAR.colon);
    this.#number(length);
    this.#byte(CHAR.quote);
  }

  finish(): void {
    this.#makeRoom(this.#folder.length + 1);
    while (this.#folder.length > 0) this.#closeFolder();
    this.#byte(CHAR.closeBrace);
    this.#makeRoom(PIECE_BYTES);
  }

  /** Writes the segment at `start` as a JSON string, and gives where it ends. */
  #name(bytes: Uint8Array, start: number): number {
    const text = this.#text;
    let at = start;
    let length = this.#length;
    text[length++] = CHAR.quote;
    for (let byte = bytes[at]; byte !== 0; byte = bytes[++at]) {
      if (byte < CHAR.space || byte > 0x7e || byte === CHAR.quote || byte === CHAR.backslash) {
        const end = bytes.indexOf(0, at);
        this.#length += text.write(
          JSON.stringify(decodeSegment(byteString(bytes, start, end))),
          this.#length,
        );
        return end;
      }
      text[length++] = byte;
    }
    text[length++] = CHAR.quote;
    this.#length = length;
    return at;
  }

  #number(value: number): void {
    let digits = 1;
    for (let limit = 10; value >= limit; limit *= 10) digits++;
    this.#length += digits;
    for (let at = this.#length - 1, rest = value; digits > 0; at--, digits--) {
      // Whole-number division is several times as quick, where the number fits it.
      const next = rest < 2 ** 31 ? ((rest | 0) / 10) | 0 : Math.floor(rest / 10);
      this.#text[at] = CHAR.zero + (rest - 10 * next);
      rest = next;
    }
  }

  #byte(value: number): void {
    this.#text[this.#length++] = value;
  }

  #closeFolder(): void {
    const folder = this.#folder;
    this.#byte(CHAR.closeBrace);
    do folder.pop();
    while (folder.length > 0 && folder[folder.length - 1] !== 0);
  }

  #makeRoom(bytes: number): void {
    if (this.#length + bytes <= this.#text.length && bytes < PIECE_BYTES) return;
    this.#sink(this.#text.subarray(0, this.#length));
    this.#length = 0;
    if (bytes > this.#text.length) this.#text = Buffer.alloc(bytes);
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
