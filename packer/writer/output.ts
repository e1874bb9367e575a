import {
  closeSync,
  fchmodSync,
  fsyncSync,
  mkdirSync,
  openSync,
  realpathSync,
  renameSync,
  statSync,
} from 'node:fs';
import { dirname, resolve } from 'node:path';
import { InputError } from '../../shared/errors.ts';
import { printable } from '../../shared/key.ts';
import { onFile, removingAfter } from '../files.ts';
import { AppendFile, temporaryPath } from './append-file.ts';

/** Where an archive goes. Until `replace` succeeds, whatever is there stays whole. */
export class Output {
  /** The real path: a symbolic link keeps pointing at the new file. */
  readonly path: string;
  readonly folder: string;
  readonly #name: string;
  readonly #mode: number | undefined;

  constructor(name: string) {
    if (typeof name !== 'string' || name === '')
      throw new InputError('the output must be the path of a file');
    if (name === '-' || /^\w{2,}:\/\//.test(name)) {
      throw new InputError(
        `the output must be a local file, not ${printable(name)}; \`pds upload\` then publishes it`,
      );
    }
    const old = onFile('write', name, () => statSync(name, { throwIfNoEntry: false }));
    if (old ? !old.isFile() : /[\\/]$/.test(name))
      throw new InputError(`can't write ${printable(name)}: it isn't a file`);
    this.path = old ? realpathSync(name) : resolve(name);
    this.folder = dirname(this.path);
    this.#name = name;
    this.#mode = old?.mode;
    onFile('write', name, () => mkdirSync(this.folder, { recursive: true }));
  }

  /** Has `write` fill a temporary file, which is then synced and renamed into place. */
  replace<T>(write: (file: AppendFile) => Promise<T>): Promise<T> {
    const temporary = temporaryPath(this.folder);
    return removingAfter(temporary, async () => {
      const file = new AppendFile(temporary, this.#name);
      try {
        if (this.#mode !== undefined) fchmodSync(file.fd, this.#mode & 0o777);
        const result = await write(file);
        file.sync();
        file.close();
        onFile('write', this.#name, () => renameSync(temporary, this.path));
        this.#syncFolder();
        return result;
      } finally {
        file.close();
      }
    });
  }

  /** Makes the rename survive a power cut. Windows and some network file systems can't. */
  #syncFolder(): void {
    let fd: number | undefined;
    try {
      fd = openSync(this.folder, 'r');
      fsyncSync(fd);
    } catch {
      // The file itself is synced and in place.
    }
    if (fd !== undefined) closeSync(fd);
  }
}
