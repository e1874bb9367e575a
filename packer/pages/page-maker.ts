// Makes values ready to show: it renders their bodies, ships their images, and checks their links once all have been seen.
import { dirname, relative, resolve, sep } from 'node:path';
import { formatCount } from '../../shared/amounts.ts';
import { InputError, messageOf } from '../../shared/errors.ts';
import { mapAt } from '../../shared/json/path.ts';
import { type Key, printable } from '../../shared/key.ts';
import { isPlainObject } from '../../shared/options.ts';
import { formatPlace, type Place, quote } from '../rows/place.ts';
import { FaultList } from './fault-list.ts';
import { placeIn } from './lines.ts';
import { BrokenLink, digestOf, type LinkedFiles } from './linked-files.ts';
import { idOf } from './locales.ts';
import { PageFault } from './nodes.ts';
import type { PageSettings } from './options.ts';
import type { Renderer } from './render.ts';
import type { Link, ShownPage, Site } from './site.ts';

const PICTURE = /\.(png|jpe?g|gif|webp|avif|svg)$/i;

/** What a page has asked of the files around it. While the answers stay the same, so does the page. */
interface Question {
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
}

export class PageMaker {
  hasRendered = false;
  readonly #settings: PageSettings;
  readonly #site: Site;
  readonly #files: LinkedFiles;
  readonly #renderer: Renderer | undefined;
  /** By `idOf`: the pages that are stored, each with its ids. */
  readonly #stored = new Map<string, Set<string>>();
  readonly #links: { question: Question; work: Omit<PageWork, 'questions' | 'ids'> }[] = [];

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

  /** `source` is the value as it was read, which has the body even if the schema has dropped that. */
  async make(checked: unknown, source: unknown, work: PageWork): Promise<unknown> {
    if (!isPlainObject(checked)) return checked;
    const { page, place } = work;
    let value = checked as Record<string, unknown>;
    for (const field of this.#settings.images)
      value = mapAt(value, field, (item) => this.#imageOf(item, field, work)) as typeof value;
    const { body = Object(source).body, ...rest } = value;
    if (this.#renderer && typeof body === 'string') {
      work.body = body;
      const { members, ids } = await this.#renderer
        .render(
          body,
          place.line === 0 ? page.path : '',
          (kind, reference, line) => this.#ask(kind, reference, line, work),
          {
            data: rest.data,
            importData: (path, line) => this.#importData(path, line, work),
          },
        )
        .catch((error) => {
          const where = formatPlace(
            placeIn(place, { body, line: error instanceof PageFault ? error.line : undefined }),
          );
          throw error instanceof InputError
            ? error
            : Object.assign(new InputError(`${where}: ${printable(messageOf(error))}`, 'invalid_value'), {
                cause: error,
              });
        });
      [value, work.ids] = [{ ...rest, ...members }, ids];
    }
    return page.ownLocale ? { ...value, locale: page.ownLocale } : value;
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

  /** For a page that has given anything to store. */
  noteStored({ questions, ids, ...work }: PageWork): void {
    this.hasRendered ||= work.body !== undefined;
    this.#stored.set(idOf(work.page), new Set(ids));
    // A page that stands in for a translation has had its links checked in its own language.
    if (work.page.locale !== work.page.ownLocale) return;
    for (const question of questions)
      if (question.answer.problem || question.answer.target) this.#links.push({ question, work });
  }

  /** Gives a warning, if broken links are forgiven. For an update, `isInArchive` tells of the pages that it doesn't bring. */
  async checkLinks(isInArchive?: (key: Key) => Promise<boolean>): Promise<string | undefined> {
    const broken = new FaultList();
    for (const {
      question: { reference, line, answer },
      work: { place, body },
    } of this.#links) {
      const problem =
        answer.problem ?? (await this.#problemOf(answer.target as NonNullable<Link['target']>, isInArchive));
      if (problem)
        broken.add(
          () =>
            `${formatPlace(placeIn(place, { body, line, text: reference }))}: ${quote(reference)} ${problem}`,
        );
    }
    if (broken.count === 0) return undefined;
    const list = broken.text(`the pages have ${formatCount(broken.count, 'broken link')}`);
    if (this.#settings.markdown?.onBrokenLink === 'warn') return list;
    throw new InputError(
      `${list}\nMend those or, to go on in spite of them, set markdown.onBrokenLink to warn`,
      'invalid_value',
    );
  }

  async #problemOf(
    { name, id }: NonNullable<Link['target']>,
    isInArchive?: (key: Key) => Promise<boolean>,
  ): Promise<string | undefined> {
    const ids = this.#stored.get(idOf(name));
    if (ids) {
      if (id === '' || id === 'top' || id.startsWith(':~:') || ids.has(id)) return undefined;
      // Site builders differ in what they do with a heading's punctuation.
      const bare = (text: string): string => text.toLowerCase().replace(/[-_.]/g, '');
      const meant = [...ids].find((one) => bare(one) === bare(id));
      return `names a heading that the page doesn't have${meant ? `; did you mean #${printable(meant)}?` : ''}`;
    }
    const names = [name, { key: name.key, locale: this.#settings.locales[0] }];
    if (names.some((one) => this.#site.isDraft(one))) return 'leads to a draft';
    if (names.some((one) => this.#site.has(one))) return 'leads to a page that was left out';
    return (await isInArchive?.(name.key))
      ? undefined
      : "leads to a page that isn't there, or that was left out";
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
        ? { src: digestOf(this.#files.read(resolve(dirname(page.path), reference))) }
        : this.#site.resolve(kind, reference, page);
    } catch (error) {
      if (error instanceof BrokenLink) return { src: reference, problem: error.message };
      throw error;
    }
  }

  #imageOf(item: unknown, field: string, work: PageWork): unknown {
    if (item === '') return undefined;
    const {
      src,
      width,
      height,
      problem = 'is no image beside the page',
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
    if (!/^\.\.?\//.test(path) || !(isPicture || file !== path || path.endsWith('.json'))) return undefined;
    const isText = !isPicture && !path.endsWith('?url');
    const { problem, ...linked } = this.#ask(isText ? 'text' : 'file', file, line, work);
    // It is reported with the other links.
    if (problem) return isPicture ? linked : '';
    if (!isText) return isPicture ? linked : linked.src;
    const text = this.#files.read(resolve(dirname(work.page.path), file)).toString();
    return file === path ? JSON.parse(text) : text;
  }
}
