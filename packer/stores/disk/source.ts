import {
  type BigIntStats,
  closeSync,
  constants,
  existsSync,
  fstatSync,
  openSync,
  realpathSync,
  statSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { ArchiveNotFoundError } from '../../../shared/errors.ts';
import { printable } from '../../../shared/key.ts';
import { badFile, changed } from '../../../shared/sources/faults.ts';
import type { Pin, Source, Tail } from '../../../shared/sources/source.ts';
import { readFully } from '../../files/append-file.ts';
import { fileError, isAbsence, onFile } from '../../files/errors.ts';

const holders = new Set<FileSource>();

/**
 * Reads a local file through a descriptor, which keeps its version readable after another is renamed
 * over it. Reads are synchronous: from the page cache they take less than a trip to the thread pool.
 */
export class FileSource implements Source {
  readonly name: string;
  readonly #path: string;
  #fd: number | undefined;
  #isClosed = false;

  constructor(path: string) {
    this.name = printable(path);
    this.#path = path;
  }

  async tail(length: number): Promise<Tail> {
    const fd = openFile(this.#path);
    this.close();
    this.#fd = fd;
    this.#isClosed = false;
    holders.add(this);
    const pin = pinOf(fd);
    const start = Math.max(pin.size - length, 0);
    const bytes = await this.read(start, pin.size - start, pin);
    return { ...pin, bytes, fileName: basename(this.#realPath()) };
  }

  async read(offset: number, length: number, pin: Pin): Promise<Uint8Array> {
    if (pin.file) return this.#readBeside(offset, length, pin.size, pin.file.path);
    if (this.#isClosed) throw changed(this.name);
    const fd = this.#fd ?? openFile(this.#path, () => changed(this.name));
    try {
      const bytes = new Uint8Array(length);
      const count = onFile('read', this.#path, () => readFully(fd, bytes, offset));
      // Checked after the read, to catch a program that writes over the file in place.
      if (count < length || pinOf(fd).tag !== pin.tag) throw changed(this.name);
      return bytes;
    } finally {
      if (fd !== this.#fd) closeSync(fd);
    }
  }

  close(): void {
    this.#isClosed = true;
    this.#letGo();
  }

  /** Closes this process's descriptors of a file. Their sources then open it for each read, and so notice another in its place. */
  static letGoOf(path: string): void {
    const { dev, ino } = statSync(path, { bigint: true });
    for (const source of holders) {
      const held = fstatSync(source.#fd as number, { bigint: true });
      if (held.dev === dev && held.ino === ino) source.#letGo();
    }
  }

  #letGo(): void {
    if (this.#fd !== undefined) closeSync(this.#fd);
    this.#fd = undefined;
    holders.delete(this);
  }

  /** A head that is a link has its files beside the file that it leads to. */
  #realPath(): string {
    return existsSync(this.#path) ? realpathSync.native(this.#path) : this.#path;
  }

  #readBeside(offset: number, length: number, size: number, relative: string): Uint8Array {
    const path = join(dirname(this.#realPath()), relative);
    const fd = openFile(path, () => badFile(relative));
    try {
      const found = fstatSync(fd).size;
      if (found !== size) throw badFile(relative, `has ${found} bytes, not ${size}`);
      const bytes = new Uint8Array(length);
      onFile('read', path, () => readFully(fd, bytes, offset));
      return bytes;
    } finally {
      closeSync(fd);
    }
  }
}

function openFile(path: string, ifAbsent?: () => Error): number {
  let fd: number;
  try {
    // Without O_NONBLOCK, opening a pipe waits for its writer.
    fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  } catch (error) {
    throw isAbsence(error)
      ? (ifAbsent?.() ?? new ArchiveNotFoundError(`${printable(path)} doesn't exist`))
      : fileError(error, 'read', path);
  }
  if (fstatSync(fd).isFile()) return fd;
  closeSync(fd);
  throw new ArchiveNotFoundError(`${printable(path)} is not a file`);
}

function pinOf(fd: number): Pin {
  const stats = fstatSync(fd, { bigint: true });
  return { tag: tagOf(stats), size: Number(stats.size) };
}

export function tagOf({ ino, size, mtimeNs }: BigIntStats): string {
  return `${ino.toString(36)}-${size.toString(36)}-${mtimeNs.toString(36)}`;
}
