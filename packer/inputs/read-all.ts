// Reads all the inputs of a pack or an update into its sink, through the schema and the transform if it has them.

import { tmpdir } from 'node:os';
import { InputError } from '../../shared/errors.ts';
import { type PackEntry, readEntries } from './entries.ts';
import { type ImportContext, Importer } from './importer.ts';
import { metadataFrom } from './metadata.ts';
import type { InputOptions } from './options.ts';
import { readInput, totalBytes } from './read-input.ts';
import type { RefineOptions } from './refine/options.ts';
import { type RefineContext, type Refined, Refiner } from './refine/refiner.ts';

/** Paths of files and folders, URLs of archives, entries, or with the option `key` or `index`, records. */
export type PackInput =
  string | readonly string[] | Iterable<PackEntry | object> | AsyncIterable<PackEntry | object>;

export interface ReadingOptions<Checked = unknown> extends RefineOptions<Checked> {
  /** A JSON object, its text, or `@` and its file. It replaces the metadata of any archives among the inputs. */
  meta?: object | string;
}

/** `metadata` is that of the option `meta`, and `refiner` is there if the values have passed through one. */
export async function readAll(
  input: PackInput,
  options: InputOptions,
  { meta, schema, transform }: ReadingOptions,
  context: ImportContext,
  refining: RefineContext,
): Promise<{ importer: Importer; metadata: Uint8Array | undefined; refiner?: Refined }> {
  const { markdown, images, locales } = options.pages;
  const isRefined = [schema, transform, markdown, images[0], locales[0], refining.onStored].some(
    (one) => one !== undefined,
  );
  const refiner = isRefined ? new Refiner({ schema, transform }, tmpdir(), refining) : undefined;
  let sink: ImportContext['sink'] = refiner ?? context.sink;
  const importer = new Importer(
    refiner
      ? {
          ...options,
          isKeyOptional: false,
          fields: { ...options.fields, indexed: [] },
          // The user's code may rename them.
          derivedFrom: schema || transform ? [] : options.derivedFrom,
        }
      : options,
    { ...context, sink: { addBatch: (...args) => sink.addBatch(...args) } },
  );
  try {
    const metadata = meta === undefined ? undefined : await metadataFrom(meta, importer);
    const paths = pathsOf(input);
    importer.job.begin('reading', paths && totalBytes(paths));
    if (paths) for (const path of paths) await readInput(path, importer);
    else await readEntries(input as Iterable<unknown>, importer);
    await importer.finish();
    sink = context.sink;
    await refiner?.refineInto(importer);
    importer.checkRemovalsMatched();
    return { importer, metadata, refiner };
  } finally {
    refiner?.close();
  }
}

export function pathsOf(input: PackInput): string[] | undefined {
  if (typeof input === 'string') return [input];
  if (Array.isArray(input) && input.every((item) => typeof item === 'string')) return input;
  if (Symbol.iterator in Object(input) || Symbol.asyncIterator in Object(input)) return undefined;
  throw new InputError('pack takes a path, an array of paths, or an iterable of entries');
}
