import { type BigIntStats, fstatSync, mkdirSync, realpathSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { InputError } from '../../shared/errors.ts';
import { printable } from '../../shared/key.ts';
import { onFile } from './errors.ts';

/** The path that an archive goes to, checked. */
export class Output {
  /** The real path: a symbolic link keeps pointing at the new file. */
  readonly path: string;
  readonly folder: string;
  /** The path as it was given. */
  readonly name: string;
  /** The file that is there now. */
  readonly #old: BigIntStats | undefined;

  constructor(name: string) {
    if (typeof name !== 'string' || name === '')
      throw new InputError('the output must be the path of a file');
    if (name === '-' || /^\w{2,}:\/\//.test(name)) {
      throw new InputError(
        `the output must be a local file, not ${printable(name)}; \`pds upload\` then publishes it`,
      );
    }
    const old = onFile('write', name, () => statSync(name, { bigint: true, throwIfNoEntry: false }));
    if (old ? !old.isFile() : /[\\/]$/.test(name))
      throw new InputError(`can't write ${printable(name)}: it isn't a file`);
    this.path = old ? realpathSync(name) : resolve(name);
    this.folder = dirname(this.path);
    this.name = name;
    this.#old = old;
    onFile('write', name, () => mkdirSync(this.folder, { recursive: true }));
  }

  /** Whether a path or a descriptor leads to the file that will be replaced, through any link or spelling. */
  isSameFile(file: string | number): boolean {
    const old = this.#old;
    if (!old) return false;
    const other = onFile('read', String(file), () =>
      typeof file === 'number' ? fstatSync(file, { bigint: true }) : statSync(file, { bigint: true }),
    );
    // Some network file systems give every file the same number, so the size and the time count too.
    return (['dev', 'ino', 'size', 'mtimeNs'] as const).every((field) => other[field] === old[field]);
  }

  /** Called before any file is read as anything but an archive. Only an archive may be its own output. */
  refuseAsInput(file: string | number): void {
    if (!this.isSameFile(file)) return;
    const input = typeof file === 'number' ? 'stdin' : printable(file);
    throw new InputError(`${input}: the archive would be written over this input; give -o another name`);
  }
}
