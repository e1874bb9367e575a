// What a PDS store has added and removed since it opened its file.
import type { Extent } from '../../../shared/format/layout.ts';
import { type EncodedKey, holderOf } from '../../../shared/key.ts';
import { AppendFile } from '../../files/append-file.ts';

/** Members by encoded segment. No folder is empty. */
type Folder = Map<string, Folder | Extent>;

/** Added values wait in a log on disk; only their keys are in memory. */
export class UnsavedChanges {
  readonly #logFolder: string;
  #log: AppendFile | undefined;
  readonly #added: Folder = new Map();
  /** Keys and folders of the open file that no longer count. */
  readonly #hidden = new Set<EncodedKey>();

  constructor(logFolder: string) {
    this.#logFolder = logFolder;
  }

  get hidden(): ReadonlySet<EncodedKey> {
    return this.#hidden;
  }

  /** The caller has made sure that `key` is no folder, and that no value lies on its path. */
  add(key: EncodedKey, json: Uint8Array): void {
    this.#log ??= AppendFile.scratch(this.#logFolder);
    const extent = { offset: this.#log.size, length: json.length };
    this.#log.append(json);
    const segments = segmentsOf(key);
    let folder = this.#added;
    for (const segment of segments.slice(0, -1)) {
      if (!folder.has(segment)) folder.set(segment, new Map());
      folder = folder.get(segment) as Folder;
    }
    folder.set(segments[segments.length - 1], extent);
  }

  /** Forgets what was added at or below `key`. */
  remove(key: EncodedKey): void {
    const prune = (folder: Folder, [segment, ...rest]: string[]): void => {
      const member = folder.get(segment);
      if (rest.length > 0 && member instanceof Map) prune(member, rest);
      if (rest.length === 0 || (member instanceof Map && member.size === 0)) folder.delete(segment);
    };
    prune(this.#added, segmentsOf(key));
  }

  hide(key: EncodedKey): void {
    this.#hidden.add(key);
  }

  /** The hidden key or folder that covers `key`, if any does. */
  hiderOf(key: EncodedKey): EncodedKey | undefined {
    return holderOf(key, this.#hidden);
  }

  kindOf(key: EncodedKey): 'value' | 'folder' | undefined {
    const member = this.#find(key);
    return member && (member instanceof Map ? 'folder' : 'value');
  }

  read(key: EncodedKey): Uint8Array {
    const { offset, length } = this.#find(key) as Extent;
    return (this.#log as AppendFile).read(offset, length);
  }

  *keys(folder = this.#added, prefix = ''): Generator<EncodedKey> {
    for (const [segment, member] of folder) {
      if (member instanceof Map) yield* this.keys(member, `${prefix}${segment}\0`);
      else yield `${prefix}${segment}\0`;
    }
  }

  close(): void {
    this.#log?.close();
  }

  #find(key: EncodedKey): Folder | Extent | undefined {
    let member: Folder | Extent | undefined = this.#added;
    for (const segment of segmentsOf(key)) member = member instanceof Map ? member.get(segment) : undefined;
    return member;
  }
}

function segmentsOf(key: EncodedKey): string[] {
  return key.split('\0').slice(0, -1);
}
