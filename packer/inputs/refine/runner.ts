// Takes one value through the schema, the making of its page and the transform, and gathers their faults.
import { formatCount } from '../../../shared/amounts.ts';
import { InputError } from '../../../shared/errors.ts';
import { decodeKey, type EncodedKey, encodeKey, identityOf } from '../../../shared/key.ts';
import { FaultList } from '../../pages/fault-list.ts';
import type { MadePage, PageMaker, PageWork } from '../../pages/page-maker.ts';
import { ResultCache } from '../../pages/result-cache.ts';
import type { ShownPage } from '../../pages/site.ts';
import type { Place } from '../../rows/place.ts';
import { isNoindex } from '../content/marks.ts';
import type { Outcome } from '../folder/file-memory.ts';
import { EXCLUDE_ADVICE, type Importer } from '../importer.ts';
import { parseExactly } from '../json/long-numbers.ts';
import { joinedObjects } from '../json/value.ts';
import type { RefineOptions, TransformContext } from './options.ts';
import { inUsersCode, linesOfIssues, rowOf, storedJsonOf } from './users-code.ts';

export interface Source {
  key: EncodedKey;
  json: Uint8Array;
  place: Place;
  template: Uint8Array | undefined;
}

export class Runner {
  readonly #options: RefineOptions;
  readonly #importer: Importer;
  readonly #maker: PageMaker;
  readonly #cache: ResultCache;
  readonly #refused = { values: 0, faults: new FaultList(), hasFile: false };
  readonly #unrendered = new FaultList();

  constructor(options: RefineOptions, importer: Importer, maker: PageMaker, cache = new ResultCache()) {
    this.#options = options;
    this.#importer = importer;
    this.#maker = maker;
    this.#cache = cache;
  }

  /** Gives nothing once there is a fault. */
  async run({ key, json, place, template }: Source, shown: ShownPage[]): Promise<Outcome[] | undefined> {
    const { schema, transform } = this.#options;
    const outcomes: Outcome[] = [];
    // The user's code may change what it is given, so each locale starts from the text.
    for (const page of shown) {
      const exact = parseExactly(json, place);
      const isHidden = isNoindex(exact.value);
      const { body } = Object(exact.value);
      const checking =
        schema && inUsersCode('schema', place, () => schema['~standard'].validate(exact.value));
      const result = checking instanceof Promise ? await checking : checking;
      if (result?.issues) return this.#noteRefusal(linesOfIssues(result.issues, place), place);
      const work: PageWork = { page, place, body: undefined, questions: [], ids: [] };
      let made: MadePage | undefined = result ?? exact;
      if (this.#maker.hasWork)
        made = await this.#maker
          .make(made.value, { body, template }, work)
          .catch((error) => this.#noteUnrendered(error));
      // Once a value has failed, the rest are only checked.
      if (!made || this.#refused.values + this.#unrendered.count > 0) return undefined;

      const { value, rendered } = made;
      const own = page.locale ? encodeKey(page.key.length > 0 ? page.key : ['']) : key;
      let rows: Outcome['rows'];
      if (transform) {
        const entry = {
          key: decodeKey(own),
          value: rendered ? { ...Object(value), ...Object(parseExactly(rendered, place).value) } : value,
        };
        const running = inUsersCode('transform', place, () => transform(entry, this.#contextOf(work)));
        const given = (running instanceof Promise ? await running : running) ?? [];
        rows = (Array.isArray(given) ? given : [given]).map((one) => rowOf(one, place, exact, isHidden));
        if (rendered) work.moved = moveOf(identityOf(own), rows);
      } else {
        const stored = storedJsonOf(own, value, place, exact, isHidden);
        rows = [[own, rendered ? joinedObjects(stored, rendered) : stored]];
      }
      if (page.locale) for (const row of rows) row[0] = encodeKey([page.locale]) + row[0];
      outcomes.push({ rows, work });
    }
    return outcomes;
  }

  throwFaults(): void {
    const [{ values, faults, hasFile }, unrendered] = [this.#refused, this.#unrendered];
    const parts = [
      values > 0 && faults.text(`the schema refuses ${formatCount(values, 'value')}`),
      unrendered.count > 0 && unrendered.text(`${formatCount(unrendered.count, 'page')} can't be rendered`),
      (hasFile || unrendered.count > 0) && EXCLUDE_ADVICE,
    ].filter(Boolean);
    if (parts.length > 0) throw new InputError(parts.join('\n'), 'invalid_value');
  }

  #contextOf(work: PageWork): TransformContext {
    return {
      path: work.page.path,
      asset: (file) => this.#maker.asset(file, work),
      cache: (input, make) => this.#cache.get([String(make), input], make),
    };
  }

  #noteRefusal(lines: string[], place: Place): undefined {
    if (this.#importer.options.onError === 'skip') throw new InputError(lines[0], 'invalid_value');
    this.#refused.values++;
    this.#refused.hasFile ||= place.line === 0 && this.#importer.read.hasFiles;
    for (const line of lines) this.#refused.faults.add(line);
  }

  #noteUnrendered(error: unknown): undefined {
    const isListed =
      error instanceof InputError &&
      error.code === 'invalid_value' &&
      this.#importer.options.onError !== 'skip';
    if (!isListed) throw error;
    this.#unrendered.add(error.message);
  }
}

function moveOf(key: EncodedKey, rows: Outcome['rows']): PageWork['moved'] {
  const keys = rows.map(([own]) => identityOf(own));
  if (keys.includes(key)) return undefined;
  return keys.some((own) => own.endsWith(`\0${key}`)) ? 'into a folder' : 'elsewhere';
}
