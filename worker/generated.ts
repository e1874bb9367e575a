// What a generated module tells pds-edge/runtime. Both builds of that entry share it.
import type { Archive } from '../shared/reader/archive.ts';
import type { OpenOptions } from './library.ts';

export type { FieldsIn, StoredIn } from '../shared/stored-type.ts';
export type { Archive, OpenOptions };

/** Where the files of a large archive are. */
export interface Whereabouts {
  /** In workerd: the name of the static assets' binding, and their `base_path`. */
  binding: string;
  assetsPath?: string;
  /** On Node: the folder that the build wrote to. */
  folder?: string;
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
