// All that happens to a value between being read and being stored: the schema, then what makes a page of it, then the transform.
// Those may be async, and readers aren't, and a link may lead to any page. So rows wait in a temporary file until all have been read.

import { isDeepStrictEqual } from 'node:util';
import { formatCount } from '../../../shared/amounts.ts';
import { InputError } from '../../../shared/errors.ts';
import { decodeKey, type EncodedKey, encodeKey, identityOf } from '../../../shared/key.ts';
import { RULE_FILES } from '../../../shared/site-rules.ts';
import { AppendFile } from '../../files/append-file.ts';
import { FaultList } from '../../pages/fault-list.ts';
import type { FilePlaces } from '../../pages/linked-files.ts';
import type { MadePage, PageWork } from '../../pages/page-maker.ts';
import { ResultCache } from '../../pages/result-cache.ts';
import type { ShownPage } from '../../pages/site.ts';
import { type Batch, rowsIn } from '../../rows/batch.ts';
import type { Place } from '../../rows/place.ts';
import { isNoindex } from '../content/marks.ts';
import type { Outcome } from '../folder/file-memory.ts';
import type { Importer } from '../importer.ts';
import { EXCLUDE_ADVICE } from '../importer.ts';
import { parseExactly } from '../json/long-numbers.ts';
import { joinedObjects } from '../json/value.ts';
import { AS_IT_IS } from '../row-maker.ts';
import { checkRefineOptions, type RefineOptions, type TransformContext } from './options.ts';
import { type Pages, pagesFor } from './pages.ts';
import { inUsersCode, linesOfIssues, rowOf } from './users-code.ts';

type Row = [key: EncodedKey, json: Uint8Array];

interface Source {
  key: EncodedKey;
  json: Uint8Array;
  place: Place;
  template: Uint8Array | undefined;
}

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
  readonly #cache: ResultCache;
  readonly #spool: AppendFile;
  readonly #batches: { offset: number; length: number; origins: string[] }[] = [];
  readonly #refused = { values: 0, faults: new FaultList(), hasFile: false };
  readonly #unrendered = new FaultList();

  constructor(options: RefineOptions, folder: string, context: RefineContext) {
    checkRefineOptions(options);
    this.#options = options;
    this.#context = context;
    this.#cache = context.cache ?? new ResultCache();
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
    let added = 0;
    const add = ([key, bytes]: Row, place: Place): void => {
      if (!importer.addEncoded(key, { bytes, nonFinite: false }, place, AS_IT_IS)) return;
      pages.files.noteUses(bytes);
      this.#context.onStored?.(options.prefix + key, bytes, place);
      added++;
    };
    try {
      for await (const [{ key, json, place }, template] of pages.withTemplates?.(this.#rows()) ??
        alone(this.#rows())) {
        const given = key.slice(options.prefix.length);
        const isRule = options.files && RULE_FILES.some((name) => key.startsWith(`${name}\0`));
        try {
          for (const row of isRule
            ? [[given, json] as Row]
            : await this.#refine({ key: given, json, place, template }, importer, pages))
            add(row, place);
        } catch (error) {
          importer.skip(error);
        }
        const pause = job.advance(0);
        if (pause) await pause;
      }
    } finally {
      if (importer.memory) importer.memory.linked = [...pages.files.asked];
    }
    importer.flush();
    this.#throwFaults();
    if (added === 0) importer.checkNoneFailed();
    await pages.finish(added, this.#context.isInArchive);
  }

  close(): void {
    this.#spool.close();
  }

  *#rows(): ReturnType<typeof rowsIn> {
    for (const { offset, length, origins } of this.#batches)
      yield* rowsIn({ bytes: this.#spool.read(offset, length), origins });
  }

  async #refine(source: Source, importer: Importer, pages: Pages): Promise<Row[]> {
    const { key, json, place } = source;
    const shown = pages.shownAs(key, place);
    const kept = place.line === 0 ? importer.memory?.refined : undefined;
    const known = kept?.get(key);
    const isKnown =
      known &&
      Buffer.compare(known.json, json) === 0 &&
      isDeepStrictEqual(
        known.outcomes.map(({ work }) => work.page),
        shown,
      ) &&
      known.outcomes.every(({ work }) => pages.maker.isStillRight(work));
    const outcomes = isKnown ? known.outcomes : await this.#run(source, shown, importer, pages);
    if (!outcomes) return [];
    if (!isKnown) kept?.set(key, { json: new Uint8Array(json), outcomes });
    if (importer.options.pages.markdown)
      for (const { rows, work } of outcomes) if (rows.length > 0) pages.links.noteStored(work);

    const rows = outcomes.flatMap((outcome) => outcome.rows);
    const was = this.#context.movedTo;
    if (!rows.some(([own]) => was === undefined || identityOf(own) === identityOf(was + key)))
      this.dropped.push(key);
    for (const [own] of rows) {
      const [from, to] = [identityOf(key), identityOf(own)];
      const folder = `\0${to}`.endsWith(`\0${from}`) ? to.slice(0, -from.length) : null;
      this.movesTo = this.movesTo === undefined || this.movesTo === folder ? folder : null;
    }
    return rows;
  }

  /** Gives nothing once there is a fault. */
  async #run(
    { key, json, place, template }: Source,
    shown: ShownPage[],
    importer: Importer,
    { maker }: Pages,
  ): Promise<Outcome[] | undefined> {
    const { schema, transform } = this.#options;
    const outcomes: Outcome[] = [];
    // The user's code may change what it is given, so each locale starts from the text.
    for (const page of shown) {
      const exact = parseExactly(json, place);
      const [isHidden, { body }] = [isNoindex(exact.value), Object(exact.value)];
      const result =
        schema && (await inUsersCode('schema', place, () => schema['~standard'].validate(exact.value)));
      if (result?.issues) return this.#noteRefusal(linesOfIssues(result.issues, place), place, importer);
      const work: PageWork = { page, place, body: undefined, questions: [], ids: [] };
      let { value, rendered }: MadePage = result ?? exact;
      try {
        if (maker.hasWork) ({ value, rendered } = await maker.make(value, { body, template }, work));
      } catch (error) {
        if (
          !(error instanceof InputError) ||
          error.code !== 'invalid_value' ||
          importer.options.onError === 'skip'
        )
          throw error;
        return void this.#unrendered.add(error.message);
      }
      // Once a value has failed, the rest are only checked.
      if (this.#refused.values + this.#unrendered.count > 0) return undefined;

      // Unless a transform is to see it, a rendered body stays JSON.
      if (transform && rendered)
        [value, rendered] = [{ ...Object(value), ...Object(parseExactly(rendered, place).value) }, undefined];
      const entry = {
        key: page.locale ? (page.key.length > 0 ? [...page.key] : ['']) : decodeKey(key),
        value,
      };
      const context: TransformContext = {
        path: page.path,
        asset: (file) => maker.asset(file, work),
        cache: (input, make) => this.#cache.get([String(make), input], make),
      };
      const given = transform && work.body !== undefined ? identityOf(encodeKey(entry.key)) : undefined;
      const made = transform ? await inUsersCode('transform', place, () => transform(entry, context)) : entry;
      const folder = page.locale ? encodeKey([page.locale]) : '';
      const rows = [made ?? []].flat().map((one) => rowOf(one, place, exact, isHidden));
      if (given !== undefined && !rows.some(([own]) => identityOf(own) === given))
        work.moved = rows.some(([own]) => identityOf(own).endsWith(`\0${given}`))
          ? 'into a folder'
          : 'elsewhere';
      if (rendered) rows[0][1] = joinedObjects(rows[0][1], rendered);
      outcomes.push({ rows: folder ? rows.map(([own, bytes]) => [folder + own, bytes]) : rows, work });
    }
    return outcomes;
  }

  #noteRefusal(lines: string[], place: Place, importer: Importer): undefined {
    if (importer.options.onError === 'skip') throw new InputError(lines[0], 'invalid_value');
    this.#refused.values++;
    this.#refused.hasFile ||= place.line === 0 && importer.read.hasFiles;
    for (const line of lines) this.#refused.faults.add(line);
  }

  #throwFaults(): void {
    const [{ values, faults, hasFile }, unrendered] = [this.#refused, this.#unrendered];
    const parts = [
      values > 0 && faults.text(`the schema refuses ${formatCount(values, 'value')}`),
      unrendered.count > 0 && unrendered.text(`${formatCount(unrendered.count, 'page')} can't be rendered`),
      (hasFile || unrendered.count > 0) && EXCLUDE_ADVICE,
    ].filter(Boolean);
    if (parts.length > 0) throw new InputError(parts.join('\n'), 'invalid_value');
  }
}

function* alone<T>(items: Iterable<T>): Generator<[T, undefined?]> {
  for (const item of items) yield [item];
}
