import { type BigIntStats, fstatSync, mkdirSync, realpathSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve, sep } from 'node:path';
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
  /** With `--assets`, the folder among them that gets a head's files. */
  readonly assetFolder: string | undefined;
  /** The file that is there now. */
  readonly #old: BigIntStats | undefined;

  constructor(name: string, assets?: string) {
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
    this.assetFolder = assets === undefined ? undefined : this.#folderAmong(assets);
  }

  /** For a command that writes over no local file: a name that no file has. */
  static unused(): Output {
    return new Output(join(tmpdir(), `pds-${crypto.randomUUID()}`));
  }

  /** Whether this real path is a folder of the archive's own files. */
  ownsFolder(real: string): boolean {
    return real === `${this.path}.parts` || real === this.assetFolder;
  }

  /** A quick test that a file must pass to be the one that will be replaced. */
  hasSizeOf({ size }: { size: number }): boolean {
    return this.#old !== undefined && Number(this.#old.size) === size;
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

  /** wrangler needs the folder of assets even while a small archive leaves it empty. */
  #folderAmong(assets: string): string {
    if (typeof assets !== 'string' || assets === '')
      throw new InputError('assets must be the path of a folder');
    onFile('write', assets, () => mkdirSync(assets, { recursive: true }));
    const real = realpathSync(assets);
    if (!join(realpathSync(this.folder), sep).startsWith(join(real, sep)))
      return join(real, `${basename(this.path)}.parts`);
    throw new InputError(
      `${printable(this.name)} is among the assets in ${printable(assets)}, where anyone could fetch it; write it elsewhere, as with -o .pds/site.bin`,
    );
  }
}
