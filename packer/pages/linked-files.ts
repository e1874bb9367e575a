// The images and other files that pages link to. Each gets a name from its content, and is shipped only if a stored value has that.
import { hash } from 'node:crypto';
import { readFileSync, realpathSync, statSync } from 'node:fs';
import { isAbsolute, parse, relative, sep } from 'node:path';
import { imageMeta } from 'image-meta';
import { formatBytes } from '../../shared/amounts.ts';
import { foldKey } from '../../shared/key-helpers.ts';
import { MiB } from '../../shared/limits.ts';
import { fileNamesIn } from '../../shared/pages/files.ts';
import { onFile } from '../files/errors.ts';
import { bufferOf } from '../rows/batch.ts';

/** The most that Workers static assets take. */
const MAX_FILE_BYTES = 25 * MiB;

export interface LinkedFile {
  src: string;
  width?: number;
  height?: number;
}

/** Says what is wrong with a link's target. */
export class BrokenLink extends Error {}

export interface FilePlaces {
  /** The URL that a file's name follows. */
  url: string;
  /** Beside the inputs, the folder whose files may be shipped. */
  project: string | undefined;
  /** It ends each name, so that a later build knows its own files among the assets. */
  owner?: string;
}

export class LinkedFiles {
  /** The path of each file to ship, by its name. */
  readonly used = new Map<string, string>();
  /** Every path that was asked for, for a dev server to watch. */
  readonly asked = new Set<string>();
  readonly #places: FilePlaces;
  readonly #folders: string[];
  readonly #isExcluded: (path: string) => boolean;
  readonly #byPath = new Map<string, LinkedFile>();
  readonly #byName = new Map<string, string>();

  /** `roots` are the input folders. */
  constructor(places: FilePlaces, roots: string[], isExcluded: (path: string) => boolean) {
    this.#places = places;
    this.#folders = [...roots, ...(places.project ? [places.project] : [])].map((folder) =>
      realpathSync(folder),
    );
    this.#isExcluded = isExcluded;
  }

  /** The file's bytes, if a page may have them. */
  read(path: string): Buffer {
    this.asked.add(path);
    if (!isFile(path)) throw new BrokenLink("isn't there");
    // A symbolic link could lead anywhere.
    const real = realpathSync(path);
    const folder = this.#folders.find((one) => liesIn(one, real));
    if (folder === undefined) throw new BrokenLink('lies outside the project');
    if (
      relative(folder, real)
        .split(sep)
        .some((name) => name.startsWith('.'))
    )
      throw new BrokenLink('is hidden, and so is never shipped');
    if (this.#isExcluded(path) || this.#isExcluded(real)) throw new BrokenLink('is left out by exclude');
    if (/\.(md|mdx|markdown)$/i.test(real))
      throw new BrokenLink('is a page, and so is never shipped as a file');
    const { size } = statSync(real);
    if (size > MAX_FILE_BYTES)
      throw new BrokenLink(`is ${formatBytes(size)}, over the limit of ${formatBytes(MAX_FILE_BYTES)}`);
    return onFile('read', path, () => readFileSync(real));
  }

  at(path: string): LinkedFile {
    const known = this.#byPath.get(path);
    if (known) return known;
    const [bytes, { name: stem, ext }] = [this.read(path), parse(path)];
    if (bytes.toString('latin1', 0, 40).startsWith('version https://git-lfs'))
      throw new BrokenLink('is a Git LFS pointer; run `git lfs pull`');
    const plain = (text: string): string =>
      foldKey(text)
        .replace(/[^a-z\d]+/g, '-')
        .replace(/^-|-$/g, '')
        .slice(0, 40);
    const name = `${plain(stem) || 'file'}.${digestOf(bytes)}${this.#places.owner ?? ''}.${plain(ext) || 'bin'}`;
    const file = { src: this.#places.url + name, ...sizeOf(bytes) };
    this.#byPath.set(path, file);
    this.#byName.set(name, path);
    return file;
  }

  /** Notes the files that a stored value has. */
  noteUses(json: Uint8Array): void {
    if (this.#byName.size === 0) return;
    for (const name of fileNamesIn(bufferOf(json).toString('latin1'))) {
      const path = this.#byName.get(name);
      if (path) this.used.set(name, path);
    }
  }
}

export function digestOf(bytes: Uint8Array): string {
  return hash('sha256', bytes).slice(0, 16);
}

export function liesIn(folder: string, path: string): boolean {
  const rest = relative(folder, path);
  return !isAbsolute(rest) && rest.split(sep)[0] !== '..';
}

export function isFile(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
  } catch {
    return false;
  }
}

function sizeOf(bytes: Uint8Array): Omit<LinkedFile, 'src'> {
  try {
    const { width, height, orientation = 1 } = imageMeta(bytes);
    if (!(width > 0 && height > 0)) return {};
    // A browser turns such a photo by a quarter.
    return orientation >= 5 ? { width: height, height: width } : { width, height };
  } catch {
    // It is no image.
    return {};
  }
}
