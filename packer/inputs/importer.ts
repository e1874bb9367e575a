// What every kind of input is read into: it opens files as text, and hands batches of rows on.

import { relative, sep } from 'node:path';
import { formatCount } from '../../shared/amounts.ts';
import { InputError } from '../../shared/errors.ts';
import { folderOf, isIndex, type Spec } from '../../shared/format/manifest.ts';
import { compact } from '../../shared/json/text.ts';
import { type EncodedKey, encodeKey, formatEncoded, printable } from '../../shared/key.ts';
import type { Output } from '../files/output.ts';
import type { Job } from '../job.ts';
import { FaultList } from '../pages/fault-list.ts';
import { liesIn } from '../pages/linked-files.ts';
import { BATCH_BYTES, type Batch } from '../rows/batch.ts';
import { nonFiniteWarning } from '../rows/limits.ts';
import type { Threads } from '../threads/threads.ts';
import type { FileMemory } from './folder/file-memory.ts';
import { Skipped } from './folder/skipped.ts';
import { mergedMetadata, withoutIndexNote } from './metadata.ts';
import type { InputOptions } from './options.ts';
import { RecordReader } from './records/record.ts';
import { RowMaker } from './row-maker.ts';
import { RuleFiles } from './site/rule-files.ts';
import { type Chunks, readBytes } from './text/bytes.ts';
import { checkedUtf8, decoded } from './text/encoding.ts';
import { cleanText, startOf } from './text/lines.ts';

export interface ImportContext {
  sink: { addBatch(batch: Batch, importer: Importer): void };
  output: Output;
  job: Job;
  threads: Threads;
  /** The files that an earlier pack has parsed. */
  memory?: FileMemory;
  /** For an update: the absolute paths that the archive was packed from. What lies in one keeps the key that it has there. */
  keyedFrom?: string[];
}

export const EXCLUDE_ADVICE = 'To leave a file out, name it with --exclude';

export class Importer extends RowMaker<InputOptions> {
  readonly job: Job;
  readonly output: Output;
  readonly threads: Threads;
  readonly memory: FileMemory | undefined;
  readonly keyedFrom: string[];
  readonly skipped = new Skipped();
  readonly ruleFiles = new RuleFiles(this);
  readonly records = new RecordReader(this);
  /** Which kinds of input it has had: tables, and files that are stored under their names. */
  readonly read = { hasCsv: false, hasFiles: false };
  /** The metadata of the inputs so far. */
  metadata: Uint8Array = Buffer.from('{}');
  /** Whether any input has had records, to which --key and its like apply. */
  hasReadRecords = false;
  /** The keys of the pages that were left out as drafts, without the prefix. */
  readonly drafts: EncodedKey[] = [];

  /** The derived data of the input archives, each with the folder that its keys are put under. */
  readonly brought: { spec: Spec; prefix: EncodedKey }[] = [];
  /** The input folders, and those of the input files, as absolute paths. */
  readonly roots: string[] = [];
  /** The faults of whole files, which are listed together once all have been read. */
  readonly #fileFaults = { list: new FaultList(), first: undefined as InputError | undefined };
  #madeAfresh: EncodedKey[] = [];
  readonly #sink: ImportContext['sink'];

  #inputWithoutRecords: string | undefined;

  constructor(options: InputOptions, { sink, output, job, threads, memory, keyedFrom = [] }: ImportContext) {
    super(options);
    this.#sink = sink;
    this.output = output;
    this.job = job;
    this.threads = threads;
    this.memory = memory;
    this.keyedFrom = keyedFrom;
  }

  /** Runs the reading of one input. One without keys is often a failed export, so it earns a warning. */
  async take(name: string, read: () => Promise<void>): Promise<void> {
    const [keysBefore, unreadBefore] = [this.keysSeen, this.skipped.unread];
    await read();
    this.flush();
    this.#madeAfresh = [];
    this.isSource = true;
    if (this.keysSeen > keysBefore) return;
    const advice = this.skipped.unread > unreadBefore ? `; ${this.skipped.advice}` : '';
    this.warn(`empty ${name}`, `${printable(name)} holds no keys${advice}`);
  }

  /** After the last input. An archive that is empty only because everything was left out must not replace a full one. */
  async finish(): Promise<void> {
    const { list, first } = this.#fileFaults;
    if (first)
      first.message = `${list.count > 1 ? list.text(`${formatCount(list.count, 'file')} can't be read`) : first.message}\n${EXCLUDE_ADVICE}`;
    if (first) throw first;
    const { fields, records, columns, inherited } = this.options;
    const flag = Object.entries({ key: fields.key, records, columns }).find(
      ([name, given]) => given && !inherited.includes(name),
    )?.[0];
    if (flag && this.#inputWithoutRecords && !this.hasReadRecords)
      throw new InputError(`--${flag} is for records, and doesn't apply to ${this.#inputWithoutRecords}`);
    await this.ruleFiles.finish();
    this.flush();
    if (this.keysSeen > 0) return;
    this.checkNoneFailed();
    this.skipped.checkNoneWasContent();
  }

  /** For when no key is left. */
  checkNoneFailed(): void {
    if (this.errors.count > 0)
      throw new InputError(`nothing to pack, since nothing could be read: ${this.errors.first[0]}`);
  }

  /** Hands on the rows so far, and then those that a thread has made. */
  flush(next?: Batch): void {
    if (this.batch.length > 0) this.#sink.addBatch(this.batch.take(), this);
    if (next) this.#sink.addBatch(next, this);
  }

  /** For an input that has no records, and whose keys come from elsewhere. */
  noteNoRecords(input: string): void {
    this.#inputWithoutRecords ??= input;
  }

  /** Notes an input's derived data. A fixed index's entries are taken as they are, unless --index replaces it. */
  bring(specs: Spec[], prefix: EncodedKey): void {
    this.brought.push(...specs.map((spec) => ({ spec, prefix })));
    const asked = this.options.indexes.map(({ folder }) => encodeKey(folder));
    for (const { settings } of specs.filter(isIndex)) {
      const folder = prefix + encodeKey(settings.folder);
      if (!settings.isFixed || (!settings.isShown && asked.includes(folder))) this.#madeAfresh.push(folder);
    }
  }

  /** Whether the key is an entry of this input's index, which is derived from the final records. */
  isMadeAfresh(key: EncodedKey): boolean {
    return this.#madeAfresh.some((folder) => key.startsWith(folder));
  }

  override leavesOut(given: EncodedKey): boolean {
    return this.isMadeAfresh(this.options.prefix + given) || super.leavesOut(given);
  }

  /** Whether `exclude` names the file, or a folder on the way to it. */
  excludes(path: string): boolean {
    const { exclude } = this.options;
    return (
      exclude.length > 0 &&
      this.roots.some((root) => {
        const names = liesIn(root, path) ? relative(root, path).split(sep) : [];
        return names.some((_, i) => exclude.some((matches) => matches(names.slice(0, i + 1).join('/'))));
      })
    );
  }

  /** For an error that spoils one file of a folder of content. */
  skipFile(error: unknown): void {
    if (!(error instanceof InputError) || this.options.onError === 'skip' || !this.options.content)
      this.skip(error);
    else {
      this.#fileFaults.first ??= error;
      this.#fileFaults.list.add(error.message);
    }
  }

  leaveDraftOut(key: EncodedKey): void {
    this.drafts.push(key);
    this.keysSeen++;
  }

  /** What a misspelt removal was meant to leave out would be published. */
  checkRemovalsMatched(): void {
    const indexes = [
      ...this.options.indexes.map(({ folder }) => encodeKey(folder)),
      ...this.brought.map(({ spec, prefix }) => prefix + folderOf(spec)),
    ];
    const isOfIndex = (key: EncodedKey): boolean =>
      indexes.some((folder) => folder.startsWith(key) || key.startsWith(folder));
    const unmatched = [...this.options.remove].find((key) => !this.matched.has(key) && !isOfIndex(key));
    if (unmatched !== undefined)
      throw new InputError(
        `--remove ${formatEncoded(unmatched)} matched no key or folder; a file's key starts inside its input folder and, without --files, has no extension`,
      );
  }

  /** A file's text as UTF-8, which the JSON scanner checks. */
  readJsonText(
    path: string,
    encoding = this.options.encoding,
    bytes = readBytes(path, this.job, this.output),
  ): Chunks {
    return cleanText(decoded(bytes, encoding, startOf(path)));
  }

  /** A table or a text file as checked UTF-8. */
  readPlainText(path: string): Chunks {
    return checkedUtf8(this.readJsonText(path), startOf(path));
  }

  /** The same for a file that has been read. */
  textOf(bytes: Uint8Array, path: string): Chunks {
    const chunks = (async function* (): Chunks {
      yield Buffer.from(bytes);
    })();
    return checkedUtf8(this.readJsonText(path, 'utf-8', chunks), startOf(path));
  }

  mergeMetadata(object: Uint8Array): void {
    this.metadata = mergedMetadata(this.metadata, withoutIndexNote(compact(object)));
  }

  warnings(): string[] {
    const { count, first } = this.errors;
    const shown = [...first, ...(count > first.length ? ['…'] : [])].join('\n  ');
    return [
      ...(count > 0 ? [`--on-error skip left out ${formatCount(count, 'item')}:\n  ${shown}`] : []),
      ...this.nonFinite.warn(nonFiniteWarning),

      ...this.firstWarnings.values(),
    ];
  }

  protected override added(): void {
    if (this.batch.length >= BATCH_BYTES) this.flush();
  }
}
