// What a generated module tells pds-edge/runtime. Both builds of that entry share it.

import type { Archive } from '../shared/reader/archive.ts';
import type { OpenOptions } from './library.ts';
import { OPENING } from './library.ts';

export { addStemmers } from '../shared/derived/search/stemmers.ts';
export type { FieldsIn, ReferencesIn, StoredIn } from '../shared/reader/stored-type.ts';
export type { Archive, OpenOptions };

/** Where the files of a large archive are. */
export interface Whereabouts {
  /** In workerd: the name of the static assets' binding, and their `base_path`. */
  binding: string;
  assetsPath?: string;
  /** On Node: the folder that the build wrote to. */
  folder?: string;
  /** For each field that holds keys, the `open` of their archive's module. */
  references?: [field: string, open: Open][];
}

/** `open` gives the archive for some options. The archives that it refers to get the same ones, and its locale if they have that. */
export function withReferences(references: Whereabouts['references'] = [], open: Open): Open {
  return (options = {}) => {
    const openers = references.map(([field, other]) => [
      field,
      (locale?: string) =>
        other({ ...options, locale, [OPENING]: { isLocaleOptional: true } } as OpenOptions),
    ]);
    return open({
      ...options,
      [OPENING]: { ...Object(options)[OPENING], references: openers },
    } as OpenOptions);
  };
}

export type Open = (options?: OpenOptions) => Promise<Archive>;

interface Decoders {
  Uint8Array: { fromBase64?(text: string): Uint8Array<ArrayBuffer> };
  Buffer: { from(text: string, encoding: 'base64'): Uint8Array };
}

/** workerd has `Uint8Array.fromBase64`. Node before version 25 has only `Buffer`. */
export function fromBase64(text: string): ArrayBuffer {
  const own = globalThis as unknown as Decoders;
  return (own.Uint8Array.fromBase64?.(text) ?? new Uint8Array(own.Buffer.from(text, 'base64'))).buffer;
}
