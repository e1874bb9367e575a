import { closeSync, fsyncSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { StorageError } from '../../shared/errors.ts';
import { KiB, MiB } from '../../shared/limits.ts';
import { onFile } from './errors.ts';
import { temporaryPath } from './temporary-names.ts';

const BUFFER_BYTES = 64 * KiB;

/** Makes a rename in a folder, or a copied file, survive a power cut. Windows and some network file systems can't. */
export function syncPath(path: string): void {
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    fsyncSync(fd);
  } catch {
    // What was written is in place all the same.
  }
  if (fd !== undefined) closeSync(fd);
}

/** A new file, written at its end through a buffer and readable anywhere. A failed write loses nothing. */
export class AppendFile {
  readonly fd: number;
  readonly #name: string;
  readonly #buffer = Buffer.allocUnsafe(BUFFER_BYTES);
  #buffered = 0;
  #flushed = 0;
  #open = true;

  /** `name` is what errors call the file. */
  constructor(path: string, name: string, mode = 0o666) {
    this.fd = onFile('write', name, () => openSync(path, 'wx+', mode));
    this.#name = name;
  }

  /** A file without a name: however the process ends, nothing is left behind. */
  static scratch(folder: string): AppendFile {
    const path = temporaryPath(folder);
    const file = new AppendFile(path, `a temporary file in ${folder}`, 0o600);
    unlinkSync(path);
    return file;
  }

  get size(): number {
    return this.#flushed + this.#buffered;
  }

  append(bytes: Uint8Array): void {
    if (this.#buffered + bytes.length > BUFFER_BYTES) this.#flush();
    if (bytes.length > BUFFER_BYTES) {
      this.#write(bytes);
    } else {
      this.#buffer.set(bytes, this.#buffered);
      this.#buffered += bytes.length;
    }
  }

  appendUint32(value: number): void {
    if (this.#buffered + 4 > BUFFER_BYTES) this.#flush();
    for (let i = 0; i < 4; i++) this.#buffer[this.#buffered++] = value >>> (8 * i);
  }

  /** `value` must be under 2^32. */
  appendUint64(value: number): void {
    this.appendUint32(value);
    this.appendUint32(0);
  }

  /** `room` must be large enough. */
  read(offset: number, length: number, room?: Buffer): Buffer {
    const bytes = room?.subarray(0, length) ?? Buffer.allocUnsafe(length);
    const onDisk = Math.min(Math.max(this.#flushed - offset, 0), length);
    if (onFile('read', this.#name, () => readFully(this.fd, bytes.subarray(0, onDisk), offset)) < onDisk) {
      throw new StorageError(`${this.#name} was cut short by another program`);
    }
    if (onDisk < length) this.#buffer.copy(bytes, onDisk, offset + onDisk - this.#flushed);
    return bytes;
  }

  /** Each is good only until the next. */
  *chunks(): Generator<Buffer> {
    const room = Buffer.allocUnsafe(Math.min(MiB, this.size));
    for (let at = 0; at < this.size; at += MiB) yield this.read(at, Math.min(MiB, this.size - at), room);
  }

  sync(): void {
    this.#flush();
    onFile('write', this.#name, () => fsyncSync(this.fd));
  }

  close(): void {
    if (this.#open) closeSync(this.fd);
    this.#open = false;
  }

  #flush(): void {
    this.#write(this.#buffer.subarray(0, this.#buffered));
    this.#buffered = 0;
  }

  #write(bytes: Uint8Array): void {
    onFile('write', this.#name, () => {
      for (let at = 0; at < bytes.length; )
        at += writeSync(this.fd, bytes, at, bytes.length - at, this.#flushed + at);
    });
    this.#flushed += bytes.length;
  }
}

/** Fills `bytes` unless the file ends first, and gives the number of bytes read. */
export function readFully(fd: number, bytes: Uint8Array, offset: number): number {
  let at = 0;
  while (at < bytes.length) {
    const count = readSync(fd, bytes, at, Math.min(bytes.length - at, 1024 * MiB), offset + at);
    if (count === 0) break;
    at += count;
  }
  return at;
}
