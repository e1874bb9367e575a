// What the writers of heads share: where their files go, and the head's own bytes.
import { encodeHead, type Head, type HeadFile, MAX_HEAD_BYTES } from '../../shared/format/head.ts';
import { encodeLinks, type Links } from '../../shared/format/links.ts';
import { tooLarge } from '../../shared/limits.ts';
import type { AppendFile } from '../files/append-file.ts';
import type { Content } from '../stores/content.ts';
import { loadZstd } from '../zstd/load.ts';

/** Where a head's files go. */
export interface FileSink {
  readonly folder: string;
  put(content: Content): Promise<HeadFile>;
  /** Copies the whole archive that the head is about to replace. */
  adopt(contentId: string): Promise<HeadFile>;
}

export async function headBytes(head: Head | Links): Promise<Uint8Array> {
  const compressor = (await loadZstd()).compressor({ level: 9, checksum: false });
  const compress = (json: Uint8Array): Uint8Array => compressor.compress(json);
  const bytes = 'shards' in head ? encodeLinks(head, compress) : encodeHead(head, compress);
  if (bytes.length <= MAX_HEAD_BYTES) return bytes;
  throw tooLarge('the head', bytes.length, MAX_HEAD_BYTES, 'use fewer files or shards, or less metadata');
}

export function contentOfFile(file: AppendFile, start: number, size: number): Content {
  return { size, read: async (offset, length) => file.read(start + offset, length) };
}
