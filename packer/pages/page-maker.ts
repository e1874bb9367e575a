// Makes values ready to show: it renders their bodies, and ships their images.
import { dirname, relative, resolve, sep } from 'node:path';
import { deserialize } from 'node:v8';
import { InputError, messageOf } from '../../shared/errors.ts';
import { mapAt } from '../../shared/json/path.ts';
import { printable } from '../../shared/key.ts';
import { isPlainObject } from '../../shared/options.ts';
import { formatPlace, inputError, type Place, quote } from '../rows/place.ts';
import { placeIn } from './lines.ts';
import { BrokenLink, type LinkedFiles } from './linked-files.ts';
import { PageFault } from './nodes.ts';
import { isDataImport, type PageSettings, PICTURE } from './options.ts';
import type { Renderer } from './render.ts';
import type { Link, ShownPage, Site } from './site.ts';
import { filled, type Template } from './template.ts';

/** What a page has asked of the files around it. While the answers stay the same, so does the page. */
export interface Question {
  kind: 'link' | 'file' | 'text';
  reference: string;
  line: number | undefined;
  answer: Link & { problem?: string };
}

/** One page in one locale, and all that making it has found. It is plain data, so a dev server can keep it. */
export interface PageWork {
  page: ShownPage;
  place: Place;
  body: string | undefined;
  questions: Question[];
  ids: string[];
  /** Set if the transform has given the page another key: only a folder before its own, or any other. */
  moved?: 'into a folder' | 'elsewhere';
}

/** A value's body as it was read, and its serialised template if it has been rendered ahead. */
export interface SourceBody {
  body: unknown;
  template: Uint8Array | undefined;
}

export interface MadePage {
  value: unknown;
  /** The JSON of an object whose members take the place of `body`. */
  rendered?: Uint8Array;
}

export class PageMaker {
  /** Those of `images` that any value has had. */
  readonly imageFields = new Set<string>();
  readonly #settings: PageSettings;
  readonly #site: Site;
  readonly #files: LinkedFiles;
  readonly #renderer: Renderer | undefined;

  constructor(settings: PageSettings, site: Site, files: LinkedFiles, renderer: Renderer | undefined) {
    this.#settings = settings;
    this.#site = site;
    this.#files = files;
    this.#renderer = renderer;
  }

  get hasWork(): boolean {
    const { markdown, images, locales } = this.#settings;
    return markdown !== undefined || images.length + locales.length > 0;
  }

  /** `source` has the body even if the schema has dropped that. */
  async make(checked: unknown, source: SourceBody, work: PageWork): Promise<MadePage> {
    if (!isPlainObject(checked)) return { value: checked };
    let value = checked as Record<string, unknown>;
    for (const field of this.#settings.images)
      value = mapAt(value, field, (item) => this.#imageOf(item, field, work)) as typeof value;
    if (work.page.ownLocale) value = { ...value, locale: work.page.ownLocale };
    const { body = source.body, ...rest } = value;
    if (!this.#renderer || typeof body !== 'string') return { value };
    for (const name of [this.#settings.markdown?.components ? 'tree' : 'html', 'headings', 'excerpt'])
      delete rest[name];
    work.body = body;
    try {
      const template: Template =
        source.template && body === source.body
          ? deserialize(source.template)
          : await this.#renderer.render(body, this.#fileOf(rest.data, work));
      work.ids = template.ids;
      return {
        value: rest,
        rendered: filled(template, (kind, reference, line) => this.#ask(kind, reference, line, work)),
      };
    } catch (cause) {
      if (cause instanceof InputError) throw cause;
      const place = placeIn(work.place, { body, line: cause instanceof PageFault ? cause.line : undefined });
      throw Object.assign(inputError(place, printable(messageOf(cause)), 'invalid_value'), { cause });
    }
  }

  /** The URL of a file that a transform names. */
  asset(file: string, work: PageWork): string {
    const path = relative(dirname(work.page.path), resolve(dirname(work.page.path), file));
    const { src, problem } = this.#ask(
      'file',
      path.split(sep).map(encodeURIComponent).join('/'),
      undefined,
      work,
    );
    if (problem) throw new InputError(`the file ${quote(file)} ${problem}`);
    return src;
  }

  isStillRight({ questions, page }: PageWork): boolean {
    return questions.every(
      ({ kind, reference, answer }) =>
        JSON.stringify(this.#answer(kind, reference, page)) === JSON.stringify(answer),
    );
  }

  #fileOf(data: unknown, work: PageWork): Parameters<Renderer['render']>[1] {
    const {
      page: { path },
      place,
    } = work;
    if (place.line > 0 || !path) return undefined;
    return { path, data, importData: (from, line) => this.#importData(from, line, work) };
  }

  #ask(
    kind: Question['kind'],
    reference: string,
    line: number | undefined,
    work: PageWork,
  ): Question['answer'] {
    const answer = this.#answer(kind, reference, work.page);
    work.questions.push({ kind, reference, line, answer });
    return answer;
  }

  #answer(kind: Question['kind'], reference: string, page: ShownPage): Question['answer'] {
    try {
      return kind === 'text'
        ? { src: this.#files.read(resolve(dirname(page.path), reference)).toString() }
        : this.#site.resolve(kind, reference, page);
    } catch (error) {
      if (error instanceof BrokenLink) return { src: reference, problem: error.message };
      throw error;
    }
  }

  #imageOf(item: unknown, field: string, work: PageWork): unknown {
    this.imageFields.add(field);
    if (item === '') return undefined;
    const {
      src,
      width,
      height,
      problem = "is no image beside the page, so its size isn't known; name one by a relative path, or take the field out of `images`",
    } = typeof item === 'string' ? this.#ask('file', item, undefined, work) : ({} as Question['answer']);
    if (width) return { src, width, height };
    const place = placeIn(work.place, { text: String(item) });
    throw new InputError(
      `${formatPlace(place)}: ${printable(field)}: ${typeof item === 'string' ? quote(item) : 'this'} ${problem}`,
      'invalid_value',
    );
  }

  #importData(path: string, line: number | undefined, work: PageWork): unknown {
    const [isPicture, file] = [PICTURE.test(path), path.replace(/\?(raw|url)$/, '')];
    if (!/^\.\.?\//.test(path) || !isDataImport(path)) return undefined;
    const isText = !isPicture && !path.endsWith('?url');
    const { problem, ...linked } = this.#ask(isText ? 'text' : 'file', file, line, work);
    // It is reported with the other links.
    if (problem) return isPicture ? linked : '';
    if (isPicture) return linked;
    return file === path ? JSON.parse(linked.src) : linked.src;
  }
}
