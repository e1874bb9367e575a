// Checks the pages' links, once all have been seen.
import { formatCount } from '../../shared/amounts.ts';
import { InputError } from '../../shared/errors.ts';
import { type Key, printable } from '../../shared/key.ts';
import { formatPlace, quote } from '../rows/place.ts';
import { FaultList } from './fault-list.ts';
import { placeIn } from './lines.ts';
import { idOf } from './locales.ts';
import type { PageSettings } from './options.ts';
import type { PageWork, Question } from './page-maker.ts';
import type { Link, Site } from './site.ts';

export class LinkCheck {
  hasRendered = false;
  readonly #settings: PageSettings;
  readonly #site: Site;
  /** By `idOf`: the pages that are stored, each with its ids. */
  readonly #stored = new Map<string, Set<string>>();
  readonly #moved = new Map<string, PageWork['moved']>();
  readonly #links: { question: Question; work: Omit<PageWork, 'questions' | 'ids'> }[] = [];

  constructor(settings: PageSettings, site: Site) {
    this.#settings = settings;
    this.#site = site;
  }

  /** For a page that has given anything to store. */
  noteStored({ questions, ids, ...work }: PageWork): void {
    this.hasRendered ||= work.body !== undefined;
    this.#stored.set(idOf(work.page), new Set(ids));
    if (work.moved) this.#moved.set(idOf(work.page), work.moved);
    // A page that stands in for a translation has had its links checked in its own language.
    if (work.page.locale !== work.page.ownLocale) return;
    for (const question of questions)
      if (question.answer.problem || question.answer.target) this.#links.push({ question, work });
  }

  /** Gives a warning, if broken links are forgiven. For an update, `isInArchive` tells of the pages that it doesn't bring. */
  async check(isInArchive?: (key: Key) => Promise<boolean>): Promise<string | undefined> {
    const broken = new FaultList();
    for (const {
      question: { reference, line, answer },
      work: { place, body },
    } of this.#links) {
      const problem =
        answer.problem ??
        (answer.src === reference ? undefined : this.#problemOfMove(answer)) ??
        (await this.#problemOf(answer.target as NonNullable<Link['target']>, isInArchive));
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

  /** A link's URL is made before any transform has run, from the key that the page's file gives. */
  #problemOfMove({ target }: Link): string | undefined {
    const [moved, url] = [target && this.#moved.get(idOf(target.name)), this.#settings.markdown?.url];
    if (!moved || typeof url === 'function' || (url && moved === 'into a folder')) return undefined;
    return `leads to a page that the transform gives another key, so set markdown.url to ${moved === 'elsewhere' ? 'a function' : 'a pattern'} that gives its URL from the key of its file`;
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
}
