// What the writer lends to the code for either layout, which writes all that follows an archive's header.
import type { Footer } from '../../shared/format/footer.ts';
import type { AppendFile } from '../files/append-file.ts';
import type { Job } from '../job.ts';
import type { KeyCounter } from '../rows/limits.ts';
import type { Threads } from '../threads/threads.ts';
import type { Zstd } from '../zstd/compressor.ts';
import type { Repeats } from './repeats.ts';

export type HeaderFacts = Pick<
  Footer,
  'metadataLength' | 'modeMark' | 'metadataChecksum' | 'dictionaryChecksum'
>;

export interface Tools {
  file: AppendFile;
  /** For the footer. */
  facts: HeaderFacts & Pick<Footer, 'keyCount' | 'jsonBytes'>;
  /** What is stored with the root page, right behind it. */
  afterRoot: Uint8Array;
  zstd: Zstd;
  threads: Threads;
  job: Job;
  repeats: Repeats;
  /** Counts the values that a Worker won't serve. */
  huge: KeyCounter;
  scratch(): AppendFile;
}

export interface Written {
  distinctValues: number;
  level: number | null;
  warnings: string[];
}

/** A Worker reads the rules that were made from this file, and never the file. */
export const UNREAD_KEY = '_redirects\0\0';
