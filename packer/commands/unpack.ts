import { appendFileSync, existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { CorruptArchiveError, InputError } from '../../shared/errors.ts';
import { isIndex } from '../../shared/format/manifest.ts';
import { fileIn, fileOf } from '../../shared/json/file.ts';
import { compact } from '../../shared/json/text.ts';
import { decodeKey, type Key, printable, rangeUnder } from '../../shared/key.ts';
import { HELD_FILES, isFileName } from '../../shared/pages/files.ts';
import { RULE_FILES } from '../../shared/site-rules.ts';
import type { Table } from '../../shared/table/table.ts';
import { onFile } from '../files/errors.ts';
import { metadataLine, renameLine, UNPACK_NOTES } from '../inputs/folder/unpack-notes.ts';
import { withMember } from '../inputs/json/value.ts';
import { withoutIndexNote } from '../inputs/metadata.ts';
import type { Job } from '../job.ts';
import { INDEX_NOTE, RecordCursor, recipeOf } from '../recipe/stored.ts';

/** Names that some system forbids, changes or hides, or that `pack` would skip. */
const UNSAFE_NAME =
  /^$|^\.(?!well-known$)|[. ]$|[<>:"/\\|?*\p{Cc}\p{Cs}]|~\d|^(con|prn|aux|nul|conin\$|conout\$|com[\d¹²³]|lpt[\d¹²³]) *(\.|$)/iu;
/** A site's files link to each other by name, so only what this system can't hold, or `pack` would skip, is renamed. */
const UNSAFE_HERE = process.platform === 'win32' ? UNSAFE_NAME : /^$|^\.(?!well-known$)|[/\0\p{Cs}]/u;
const MAX_NAME_BYTES = { anywhere: 200, here: 255 };
/** Below this, names are numbers. macOS allows 1,024 bytes in a path. */
const MAX_PATH_BYTES = 500;

/** It is hidden, so that no key has its name, and `pack` makes no keys of it. */
const HELD_FOLDER = '.pds-files';

export interface UnpackSummary {
  files: number;
  renamed: number;
}

/**
 * Writes one file a key into an empty folder: its JSON or, with `asFiles`, the file that it holds.
 * It never leaves the folder and never overwrites.
 */
export async function unpack(table: Table, root: string, asFiles: boolean, job: Job): Promise<UnpackSummary> {
  const recipe = await recipeOf(table);
  const indexes = recipe.derived
    .filter(isIndex)
    .map(({ settings: { isFixed, isShown: _, ...note } }) => ({ ...note, fixed: isFixed }));
  const own = withoutIndexNote(compact(await table.metadata()));
  const metadata = indexes.length > 0 ? withMember(own, INDEX_NOTE, JSON.stringify(indexes)) : own;
  onFile('write', root, () => mkdirSync(root, { recursive: true }));
  if (onFile('read', root, () => readdirSync(root)).length > 0) {
    throw new InputError(`${printable(root)} is not empty; unpack into a new folder`);
  }
  const tree = new FileTree(root, asFiles);
  if (metadata.length > 2) tree.note(metadataLine(metadata));
  job.begin('writing', table.info.keyCount);
  const cursor = new RecordCursor(table, recipe);
  for (let more = await cursor.seek(); more; ) {
    const [key, json] = [cursor.at.key, await cursor.at.value()];
    more = await cursor.next();
    // A folder's "" member goes beside the folder, which is where `pack` took it from.
    const beside = more && key.endsWith('\0\0') && cursor.at.key.startsWith(key.slice(0, -1));
    const ruleFile = asFiles && RULE_FILES.find((name) => key.startsWith(`${name}\0`));
    // The other keys in a rule file's folder were made from it.
    if (ruleFile && !fileIn(json)) continue;
    if (ruleFile && key === `${ruleFile}\0\0`) tree.write([ruleFile], fileOf(json, key).bytes);
    else if (asFiles) tree.write(decodeKey(key), fileOf(json, key).bytes);
    else tree.write(decodeKey(beside ? key.slice(0, -1) : key), json);
    await job.advance(1);
  }
  const held = table.unhidden().cursor(rangeUnder(HELD_FILES));
  for (let more = await held.seek(); more; more = await held.next()) {
    tree.writeHeld(decodeKey(held.key).at(-1) as string, fileOf(await held.value(), held.key).bytes);
    await job.advance(0);
  }
  return tree.summary;
}

interface OpenFolder {
  segment: string;
  path: string;
  /** Its names so far, as a file system that ignores case and Unicode forms would compare them. */
  taken: Set<string>;
}

/** Takes keys in order, so it remembers only the folders on the way to the last one. */
class FileTree {
  readonly summary: UnpackSummary = { files: 0, renamed: 0 };
  readonly #root: string;
  readonly #open: OpenFolder[] = [{ segment: '', path: '', taken: new Set() }];

  readonly #asFiles: boolean;

  constructor(root: string, asFiles: boolean) {
    this.#root = root;
    this.#asFiles = asFiles;
  }

  write(key: Key, bytes: Uint8Array): void {
    const open = this.#open;
    for (let depth = 1; depth < key.length; depth++) {
      const segment = key[depth - 1];
      if (open[depth]?.segment === segment) continue;
      const path = this.#claim(open[depth - 1], segment, '');
      this.#create(path, (full) => mkdirSync(full));
      open.splice(depth, Infinity, { segment, path, taken: new Set() });
    }
    const path = this.#claim(open[key.length - 1], key[key.length - 1], this.#asFiles ? '' : '.json');
    this.#create(path, (full) => writeFileSync(full, bytes, { flag: 'wx' }));
    this.summary.files++;
  }

  /** For an image or another file that the archive holds for its pages. */
  writeHeld(name: string, bytes: Uint8Array): void {
    if (!isFileName(name)) throw new CorruptArchiveError(`a page's file has the name ${printable(name)}`);
    this.#create(HELD_FOLDER, (full) => mkdirSync(full, { recursive: true }));
    this.#create(join(HELD_FOLDER, name), (full) => writeFileSync(full, bytes, { flag: 'wx' }));
    this.summary.files++;
  }

  note(line: string): void {
    this.#create(UNPACK_NOTES, (full) => appendFileSync(full, line));
  }

  /** Gives the path for a segment: its own name, or a stand-in that ends in `~` and a number. */
  #claim(folder: OpenFolder, segment: string, extension: string): string {
    const roomy = Buffer.byteLength(folder.path) < MAX_PATH_BYTES;
    // `pack` would compose the name.
    if (roomy && segment === segment.normalize() && this.#mayKeep(folder, segment, extension))
      return posix.join(folder.path, segment + extension);
    const hint = roomy ? [...segment.replace(/[^\p{L}\p{N}_-]+/gu, '_')].slice(0, 40).join('') : '';
    let path = posix.join(folder.path, `${hint}~${++this.summary.renamed}${extension}`);
    while (this.#asFiles && existsSync(join(this.#root, path))) path += '~';
    this.note(renameLine(path, segment));
    return path;
  }

  #mayKeep(folder: OpenFolder, segment: string, extension: string): boolean {
    const bytes = Buffer.byteLength(segment);
    if (this.#asFiles) {
      // The file system itself tells whether it takes `A` and `a` for one name.
      const isSafe = !UNSAFE_HERE.test(segment) && bytes <= MAX_NAME_BYTES.here;
      return isSafe && !existsSync(join(this.#root, folder.path, segment));
    }
    const folded = (segment + extension).normalize('NFKD').toUpperCase().toLowerCase();
    if (UNSAFE_NAME.test(segment) || bytes > MAX_NAME_BYTES.anywhere || folder.taken.has(folded))
      return false;
    folder.taken.add(folded);
    return true;
  }

  #create(path: string, create: (full: string) => void): void {
    const full = join(this.#root, path);
    onFile('write', full, () => create(full));
  }
}
