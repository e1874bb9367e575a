// What the writers of heads share: where their files go, and the head's own bytes.
import { encodeHead, type Head, type HeadFile } from '../../shared/format/head.ts';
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

export async function headBytes(head: Head): Promise<Uint8Array> {
  const compressor = (await loadZstd()).compressor({ level: 9, checksum: false });
  return encodeHead(head, (json) => compressor.compress(json));
}

export function contentOfFile(file: AppendFile, start: number, size: number): Content {
  return { size, read: async (offset, length) => file.read(start + offset, length) };
}
