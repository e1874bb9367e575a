// The folder beside a head on disk, which holds its files.
import { createHash } from 'node:crypto';
import {
  constants,
  copyFileSync,
  createReadStream,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmdirSync,
  rmSync,
} from 'node:fs';
import { basename, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { InputError, PdsError, StorageError } from '../../shared/errors.ts';
import {
  decodeHead,
  encodeHead,
  endsLikeHead,
  FILE_NAME,
  type Head,
  type HeadFile,
  isFolderName,
  MAX_HEAD_BYTES,
} from '../../shared/format/head.ts';
import { printable } from '../../shared/key.ts';
import { AppendFile, syncPath, TEMPORARY_NAME, temporaryPath } from '../files/append-file.ts';
import { fileError, onFile } from '../files/errors.ts';
import type { Output } from '../files/output.ts';
import { FileSource } from '../stores/disk/source.ts';
import { nodeCodec } from '../zstd/decoder.ts';
import { loadZstd } from '../zstd/load.ts';

/** A lock that its holder hasn't renewed for this long was left by a process that was killed. */
const STALE_LOCK_MS = 10_000;

/** The name of the folder for the head called `name`. */
export function partsFolderOf(name: string): string {
  const folder = `${name}.parts`;
  if (isFolderName(folder)) return folder;
  throw new InputError(`${printable(name)} can't name a folder everywhere; choose a shorter or plainer name`);
}

export function idOfBytes(bytes: Uint8Array): string {
  return createHash('sha256').update(bytes).digest('hex').slice(0, 16);
}

async function idOfFile(path: string): Promise<string> {
  const hash = createHash('sha256');
  await pipeline(createReadStream(path), hash).catch((error) => {
    throw fileError(error, 'read', path);
  });
  return hash.read().toString('hex').slice(0, 16);
}

export async function headBytes(head: Head): Promise<Uint8Array> {
  const compressor = (await loadZstd()).compressor({ level: 9, checksum: false });
  return encodeHead(head, (json) => compressor.compress(json));
}

export class PartsFolder {
  readonly name: string;
  readonly #path: string;
  readonly #output: Output;

  private constructor(output: Output) {
    this.name = partsFolderOf(basename(output.path));
    this.#path = join(output.folder, this.name);
    this.#output = output;
  }

  static existsFor(output: Output): boolean {
    return existsSync(`${output.path}.parts`);
  }

  /** Runs `work` while no other process writes this archive, and then removes the files that no head needs. */
  static async edit<T>(output: Output, work: (parts: PartsFolder) => Promise<T>): Promise<T> {
    const parts = new PartsFolder(output);
    const { lock } = await import('proper-lockfile');
    let lost: Error | undefined;
    const release = await lock(output.path, {
      realpath: false,
      lockfilePath: join(output.folder, `.${idOfBytes(Buffer.from(parts.name))}.pds-lock`),
      stale: STALE_LOCK_MS,
      retries: { retries: 3000, minTimeout: 20, maxTimeout: 200 },
      onCompromised(error) {
        lost = error;
      },
    }).catch((cause) => {
      throw cause.code === 'ELOCKED'
        ? new StorageError(`another process has been writing ${printable(output.path)} for ten minutes`, {
            cause,
          })
        : fileError(cause, 'write', output.path);
    });
    try {
      const before = await headAt(output.path);
      const result = await work(parts);
      // Without the lock, another writer's new files would look unused.
      if (!lost) await parts.#removeUnused(before);
      return result;
    } finally {
      await release().catch(() => {});
    }
  }

  put(bytes: Uint8Array): HeadFile {
    const name = `${idOfBytes(bytes)}.bin`;
    const path = join(this.#path, name);
    if (!existsSync(path) || !readFileSync(path).equals(bytes)) {
      this.#create(name, (temporary) => {
        const file = new AppendFile(temporary, path);
        try {
          file.append(bytes);
          file.sync();
        } finally {
          file.close();
        }
      });
    }
    return { name, length: bytes.length };
  }

  /** Copies the whole archive that the head is about to replace. */
  async adopt(length: number): Promise<HeadFile> {
    const name = `${await idOfFile(this.#output.path)}.bin`;
    this.#create(name, (temporary) => {
      copyFileSync(this.#output.path, temporary, constants.COPYFILE_FICLONE);
      syncPath(temporary);
    });
    return { name, length };
  }

  /** Puts the head in place, which switches readers to the new files all at once. */
  async commit(bytes: Uint8Array): Promise<void> {
    syncPath(this.#path);
    await this.#output.replace(async (file) => file.append(bytes));
  }

  #create(name: string, write: (temporary: string) => void): void {
    onFile('write', this.#path, () => {
      mkdirSync(this.#path, { recursive: true });
      const temporary = temporaryPath(this.#path);
      write(temporary);
      renameSync(temporary, join(this.#path, name));
    });
  }

  /** A file is ours if the old head named it, or its name is its own hash. A copy of a head keeps its files. */
  async #removeUnused(before: Head | undefined): Promise<void> {
    if (!existsSync(this.#path)) return;
    const { folder, path } = this.#output;
    const namesIn = (head: Head | undefined): string[] =>
      head?.folder === this.name ? head.files.map(({ name }) => name) : [];
    const used = new Set<string>();
    const others = readdirSync(folder).filter((name) => /\.pds\b/i.test(name));
    for (const other of [path, ...others.map((name) => join(folder, name))])
      for (const name of namesIn(await headAt(other))) used.add(name);

    const old = new Set(namesIn(before));
    for (const entry of onFile('read', this.#path, () => readdirSync(this.#path, { withFileTypes: true }))) {
      const [{ name }, file] = [entry, join(this.#path, entry.name)];
      if (!entry.isFile() || used.has(name)) continue;
      const id = FILE_NAME.exec(name)?.[1];
      if (old.has(name) || TEMPORARY_NAME.test(name) || (id && id === (await idOfFile(file))))
        onFile('write', file, () => rmSync(file));
    }
    onFile('write', this.#path, () => {
      if (readdirSync(this.#path).length === 0) rmdirSync(this.#path);
    });
  }
}

/** Undefined if there is no sound head at `path`. */
async function headAt(path: string): Promise<Head | undefined> {
  const source = new FileSource(path);
  try {
    const { bytes, size } = await source.tail(MAX_HEAD_BYTES);
    return bytes.length === size && endsLikeHead(bytes) ? decodeHead(bytes, nodeCodec) : undefined;
  } catch (error) {
    if (error instanceof PdsError && !(error instanceof StorageError)) return undefined;
    throw error;
  } finally {
    source.close();
  }
}
