// Reads an archive's recipe and its records, whichever release or program wrote it last.

import { isDeepStrictEqual } from 'node:util';
import { fromUtf8 } from '../../shared/bytes.ts';
import { SEARCH_FOLDER } from '../../shared/derived/search/keys.ts';
import { CorruptArchiveError, InputError } from '../../shared/errors.ts';
import { COLUMNS_VERSION } from '../../shared/format/column-settings.ts';
import {
  folderOf,
  type IndexSettings,
  isIndex,
  MANIFEST_VERSION,
  RECIPE_KEY,
  RESERVED,
  type Spec,
} from '../../shared/format/manifest.ts';
import { SEARCH_VERSION } from '../../shared/format/search-settings.ts';
import { parseStored } from '../../shared/json/parse.ts';
import { ALL_KEYS, type EncodedKey, encodeKey, encodePrefix, keyAfter } from '../../shared/key.ts';
import type { Cursor, Table } from '../../shared/table/table.ts';
import { asStored, NO_RECIPE, type Recipe } from './recipe.ts';

/** The kinds of derived data, each with the version that this release writes. */
export const VERSIONS = { columns: COLUMNS_VERSION, files: 1, index: 1, search: SEARCH_VERSION };
/** Up to 0.4, this member of the metadata listed the indexes. A folder from `unpack` still has them there. */
export const INDEX_NOTE = 'pds:indexes';
/** `{}`, with the eight bytes of the header around it. */
const EMPTY_METADATA_BYTES = 10;

/** Its derived data is given in the versions that this release writes. */
export async function recipeOf(table: Table): Promise<Recipe> {
  const { manifest, info } = table;
  if (manifest?.recipe) return { ...NO_RECIPE, ...manifest.recipe };
  const rowAt = async (key: EncodedKey): Promise<unknown> => {
    const row = manifest || !info.paged ? await table.unhidden().read(key) : 'absent';
    return typeof row === 'string' ? undefined : parseStored(row.bytes, "the archive's recipe");
  };
  const stored = (await rowAt(RECIPE_KEY)) as Recipe | undefined;
  const isLater = (one: Spec): boolean => !(one.version <= VERSIONS[one.kind as keyof typeof VERSIONS]);
  if (stored && !Array.isArray(stored.derived))
    throw new CorruptArchiveError("the archive's recipe is malformed");
  if ((manifest?.version ?? 0) > MANIFEST_VERSION || stored?.derived.some(isLater))
    throw new InputError(
      `${table.source.name} is of a later release of pds-edge, which this one can't keep right; upgrade`,
    );
  if (stored)
    return {
      ...stored,
      derived: sortedSpecs(stored.derived.flatMap(({ kind, settings }) => currentSpecs(kind, settings))),
    };

  // Version 1 of search had its settings in a row.
  const search = await rowAt(`${SEARCH_FOLDER}settings\0`);
  // Most archives have no metadata, and then it isn't worth a read.
  const indexes = info.sections.metadata > EMPTY_METADATA_BYTES ? indexesNotedIn(await table.metadata()) : [];
  return {
    ...NO_RECIPE,
    derived: sortedSpecs([...indexes, ...(search ? currentSpecs('search', search) : [])]),
  };
}

/** Up to its version 2, search had filters of its own, which compared every value as text. */
function currentSpecs(kind: string, stored: unknown): Spec[] {
  const { filters = [], ...settings } = stored as { filters?: string[] };
  return [
    specOf(kind, settings),
    ...(filters.length > 0 ? [specOf('columns', { fields: filters, asText: filters })] : []),
  ];
}

export function specOf<Settings>(kind: string, settings: Settings): Spec<Settings> {
  return asStored({ kind, version: VERSIONS[kind as keyof typeof VERSIONS], settings });
}

export function sortedSpecs(specs: Spec[]): Spec[] {
  return specs.toSorted((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1));
}

/** Whether the archive has just this derived data, as this release writes it. */
export function hasDerived({ manifest }: Table, specs: Spec[]): boolean {
  const own = manifest?.derived.map(({ kind, version, settings }) => ({ kind, version, settings }));
  return isDeepStrictEqual(own ?? [], specs);
}

export function indexesNotedIn(metadata: Uint8Array): Spec<IndexSettings>[] {
  const text = fromUtf8(metadata);
  if (!text.includes(`"${INDEX_NOTE}"`)) return [];
  try {
    const notes: (IndexSettings & { fixed?: unknown })[] =
      Object(parseStored(metadata, 'the metadata'))[INDEX_NOTE] ?? [];
    return [...new Map(notes.map((note) => [encodeKey(note.folder), note]))].map(([folder, note]) => {
      const other = notes.find((one) => one !== note && encodeKey(one.folder) === folder);
      // Tables that spelt a field in two ways left two notes. Nothing tells whether a fixed index holds the only copy.
      const fixed = note.fixed === true || other ? ({ isFixed: true, isShown: true } as const) : {};
      encodePrefix(note.of);
      return specOf('index', {
        folder: note.folder,
        of: note.of,
        fields: note.fields.map(String),
        pick: note.pick,
        ...fixed,
      });
    });
  } catch {
    throw new InputError(`the metadata: "${INDEX_NOTE}" is not as pds-edge writes it`);
  }
}

/** The folders whose rows can be derived again. */
export function derivedFolders(specs: Spec[]): EncodedKey[] {
  return specs.filter((spec) => isIndex(spec) && !spec.settings.isFixed).map(folderOf);
}

/** Steps through what a new archive takes from an old one: the records, and the entries of any fixed index. */
export class RecordCursor {
  readonly at: Pick<Cursor, 'key' | 'inline' | 'storedBytes' | 'value'>;
  readonly #cursor: Cursor;
  readonly #passed: EncodedKey[];

  constructor(table: Table, { derived }: Recipe) {
    const end = derived.length > 0 || table.manifest?.keys ? RESERVED : ALL_KEYS.end;
    this.#cursor = table.unhidden().cursor({ start: '', end });
    this.#passed = derivedFolders(derived);
    this.at = this.#cursor;
  }

  async seek(probe?: string): Promise<boolean> {
    return (await this.#cursor.seek(probe)) && this.#onRecord();
  }

  next(): boolean | Promise<boolean> {
    const moved = this.#cursor.next();
    return typeof moved === 'boolean'
      ? moved && this.#onRecord()
      : moved.then((more) => more && this.#onRecord());
  }

  #onRecord(): boolean | Promise<boolean> {
    const index = this.#passed.find((folder) => this.at.key.startsWith(folder));
    return !index || this.seek(keyAfter(index));
  }
}
