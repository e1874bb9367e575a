// All that happens to a value between being read and being stored: the schema, then what makes a page of it, then the transform.
// Those may be async, and readers aren't, and a link may lead to any page. So rows wait in a temporary file until all have been read.

import { isDeepStrictEqual } from 'node:util';
import { type EncodedKey, identityOf } from '../../../shared/key.ts';
import { RULE_FILES } from '../../../shared/site-rules.ts';
import { AppendFile } from '../../files/append-file.ts';
import { takeEach } from '../../job.ts';
import type { FilePlaces } from '../../pages/linked-files.ts';
import type { ResultCache } from '../../pages/result-cache.ts';
import { type Batch, rowsIn } from '../../rows/batch.ts';
import type { Place } from '../../rows/place.ts';
import type { Outcome } from '../folder/file-memory.ts';
import type { Importer } from '../importer.ts';
import { AS_IT_IS } from '../row-maker.ts';
import { checkRefineOptions, type RefineOptions } from './options.ts';
import { type Pages, pagesFor } from './pages.ts';
import { Runner, type Source } from './runner.ts';

export interface RefineContext {
  /** For an update: the folder that the transform has put each key into until now, and whether the archive has a key. */
  movedTo?: EncodedKey;
  isInArchive?(key: EncodedKey): Promise<boolean>;
  files: FilePlaces;
  cache?: ResultCache;
  /** Gets each stored value, with where it came from. */
  onStored?(key: EncodedKey, json: Uint8Array, place: Place): void;
}

export type Refined = Pick<Refiner, 'dropped' | 'movesTo' | 'files'>;

export class Refiner {
  /** The keys, without the prefix, that the transform has left out or has taken from the folder where they were. */
  readonly dropped: EncodedKey[] = [];
  /** The folder that it has put each key into, or null once it has done anything else to one. */
  movesTo: EncodedKey | null | undefined;
  /** The path of each linked file that a stored value uses, by its name. */
  files = new Map<string, string>();
  readonly #options: RefineOptions;
  readonly #context: RefineContext;
  readonly #spool: AppendFile;
  readonly #batches: { offset: number; length: number; origins: string[] }[] = [];

  constructor(options: RefineOptions, folder: string, context: RefineContext) {
    checkRefineOptions(options);
    this.#options = options;
    this.#context = context;
    this.#spool = AppendFile.scratch(folder);
  }

  addBatch({ bytes, origins }: Batch): void {
    this.#batches.push({ offset: this.#spool.size, length: bytes.length, origins });
    this.#spool.append(bytes);
  }

  /** Adds what comes out to `importer`. */
  async refineInto(importer: Importer): Promise<void> {
    const { options, job } = importer;
    const pages = await pagesFor(importer, this.#rows(), this.#context.files, this.#context.cache);
    this.files = pages.files.used;
    const runner = new Runner(this.#options, importer, pages.maker, this.#context.cache);
    let added = 0;
    const add = (key: EncodedKey, bytes: Uint8Array, place: Place): void => {
      if (!importer.addEncoded(key, { bytes, nonFinite: false }, place, AS_IT_IS)) return;
      pages.files.noteUses(bytes);
      this.#context.onStored?.(options.prefix + key, bytes, place);
      added++;
    };
    const take = async (
      { key, json, place }: Omit<Source, 'template'>,
      template?: Uint8Array,
    ): Promise<void> => {
      const given = key.slice(options.prefix.length);
      try {
        if (options.files && RULE_FILES.some((name) => key.startsWith(`${name}\0`)))
          return add(given, json, place);
        const outcomes = await this.#outcomesOf(
          { key: given, json, place, template },
          importer,
          pages,
          runner,
        );
        if (outcomes) this.#noteKeys(given, outcomes);
        for (const { rows, work } of outcomes ?? []) {
          if (options.pages.markdown && rows.length > 0) pages.links.noteStored(work);
          for (const row of rows) add(row[0], row[1], place);
        }
      } catch (error) {
        importer.skip(error);
      }
      const pause = job.advance(0);
      if (pause) await pause;
    };
    try {
      await (pages.withTemplates
        ? takeEach(pages.withTemplates(this.#rows()), (pair) => take(...pair))
        : takeEach(this.#rows(), take));
    } finally {
      if (importer.memory) importer.memory.linked = [...pages.files.asked];
    }
    importer.flush();
    runner.throwFaults();
    if (added === 0) importer.checkNoneFailed();
    // An update's transform may well leave out all that it is given.
    if (added === 0 && this.dropped.length > 0 && !this.#context.isInArchive)
      importer.warn(
        'all dropped',
        'the transform has left out every record; it keeps one by returning { key, value }',
      );
    await pages.finish(added, this.#context.isInArchive);
  }

  close(): void {
    this.#spool.close();
  }

  *#rows(): ReturnType<typeof rowsIn> {
    for (const { offset, length, origins } of this.#batches)
      yield* rowsIn({ bytes: this.#spool.read(offset, length), origins });
  }

  /** Under a dev server, what came of a file holds until that file changes, or an answer that its page got. */
  #outcomesOf(
    source: Source,
    { memory }: Importer,
    pages: Pages,
    runner: Runner,
  ): Promise<Outcome[] | undefined> | Outcome[] {
    const { key, json, place } = source;
    const shown = pages.shownAs(key, place);
    const kept = place.line === 0 ? memory?.refined : undefined;
    if (!kept) return runner.run(source, shown);
    const known = kept.get(key);
    const isKnown =
      known &&
      Buffer.compare(known.json, json) === 0 &&
      isDeepStrictEqual(
        known.outcomes.map(({ work }) => work.page),
        shown,
      ) &&
      known.outcomes.every(({ work }) => pages.maker.isStillRight(work));
    if (isKnown) return known.outcomes;
    return runner.run(source, shown).then((outcomes) => {
      if (outcomes) kept.set(key, { json: new Uint8Array(json), outcomes });
      return outcomes;
    });
  }

  #noteKeys(key: EncodedKey, outcomes: Outcome[]): void {
    const [was, from] = [this.#context.movedTo, identityOf(key)];
    let isKept = false;
    for (const { rows } of outcomes) {
      for (const { 0: own } of rows) {
        const to = identityOf(own);
        const folder = to === from ? '' : to.endsWith(`\0${from}`) ? to.slice(0, -from.length) : null;
        isKept ||= was === undefined || to === identityOf(was + key);
        this.movesTo = this.movesTo === undefined || this.movesTo === folder ? folder : null;
      }
    }
    if (!isKept) this.dropped.push(key);
  }
}
