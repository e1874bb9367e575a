// The pages of one archive, as the targets of each other's links.
import { dirname, join, relative, resolve, sep } from 'node:path';
import { type EncodedKey, encodePrefix, type Key } from '../../shared/key.ts';
import { decodedIfPossible } from '../../shared/key-helpers.ts';
import { BrokenLink, isFile, type LinkedFile, type LinkedFiles, liesIn } from './linked-files.ts';
import { idOf, type PageName, pageNameOf } from './locales.ts';
import type { MarkdownOptions } from './options.ts';

const PAGE_ENDING = /\.(md|mdx|markdown)$/i;
const ELSEWHERE = /^([a-z][a-z\d+.-]*:|\/\/)/i;

export interface SiteSettings {
  url: MarkdownOptions['url'];
  locales: string[];
  folderFiles: string[];
  prefix: Key;
  /** The input folders, as absolute paths. */
  roots: string[];
}

/** A page as it is shown: `locale` is that of its URL, and `ownLocale` that of its text. */
export interface ShownPage extends PageName {
  ownLocale: string | undefined;
  /** Its file's absolute path, or empty. */
  path: string;
}

export interface Link extends LinkedFile {
  /** For a page of this archive: which, and the id that the link names in it. */
  target?: { name: PageName; id: string };
}

export class Site {
  readonly #settings: SiteSettings;
  readonly #files: LinkedFiles;
  /** By `idOf`: the pages that were read, and whether each is a draft. */
  readonly #pages = new Map<string, PageName & { isDraft: boolean }>();
  #byUrl: Map<string, PageName> | undefined;
  #last = { path: '', root: '' };

  constructor(settings: SiteSettings, files: LinkedFiles) {
    this.#settings = settings;
    this.#files = files;
  }

  nameOf(key: EncodedKey): PageName {
    return pageNameOf(key, this.#settings.locales, this.#settings.folderFiles);
  }

  add(key: EncodedKey, isDraft: boolean): void {
    const name = this.nameOf(key);
    if (!isDraft || !this.#pages.has(idOf(name))) this.#pages.set(idOf(name), { ...name, isDraft });
  }

  has(name: PageName): boolean {
    return this.#pages.get(idOf(name))?.isDraft === false;
  }

  isDraft(name: PageName): boolean {
    return this.#pages.get(idOf(name))?.isDraft === true;
  }

  /** The locales under which a page is stored: its own and, if that is the default, those that have no translation of it. */
  localesFor({ key, locale }: PageName): (string | undefined)[] {
    const [first, ...others] = this.#settings.locales;
    return [locale, ...(locale === first ? others.filter((other) => !this.has({ key, locale: other })) : [])];
  }

  /** It throws a BrokenLink, but whether a page and its heading are stored is known only at the end. */
  resolve(kind: 'link' | 'file', reference: string, from: ShownPage): Link {
    if (ELSEWHERE.test(reference)) return { src: reference };
    const [, written, query = '', hash = ''] = /^([^?#]*)(\?[^#]*)?(#.*)?$/s.exec(
      reference,
    ) as RegExpExecArray;
    const [path, id] = [decodedIfPossible(written), decodedIfPossible(hash.slice(1))];
    const toPage = (name: PageName, url = this.#urlOf(name)): Link => ({
      src: url + query + hash,
      target: { name, id },
    });
    if (path === '') return kind === 'link' ? toPage(from, '') : { src: reference };
    if (path.startsWith('/') && !PAGE_ENDING.test(path)) {
      // Any other such path is the app's own.
      const name = kind === 'link' ? this.#pageAtUrl(written, from) : undefined;
      return name ? toPage(name, written) : { src: reference };
    }
    if (!from.path) throw new BrokenLink('is relative, and this page is from no file');

    const root = this.#rootOf(from.path);
    const file = path.startsWith('/') ? join(root, path) : resolve(dirname(from.path), path);
    if (kind === 'link' && PAGE_ENDING.test(path)) {
      const name = this.#pageOfFile(file.replace(PAGE_ENDING, ''), root, from);
      if (name.locale === from.locale || this.#urlOf(name) !== this.#urlOf({ ...name, locale: from.locale }))
        return toPage(name);
      throw new BrokenLink('is in another language, so markdown.url must have {locale}');
    }
    if (kind === 'link' && !isFile(file)) {
      const name = this.#pageOfFile(file.replace(/\.html$/, ''), root, from);
      if (this.#isKnown(name)) return toPage(name);
      // Some sites' links count from the page's URL, and not from its file.
      const other = this.#pageAtUrl(
        new URL(written, `https://site${this.#urlOf(from).replace(/^\w+:\/\/[^/]*|\/$/g, '')}/`).pathname,
        from,
      );
      if (other || !/\.(?!html$)\w+$/.test(path)) return toPage(other ?? name);
    }
    const linked = this.#files.at(file);
    return { ...linked, src: linked.src + hash };
  }

  /** A page's links are resolved one after another. */
  #rootOf(path: string): string {
    if (path !== this.#last.path)
      this.#last = {
        path,
        root: this.#settings.roots.find((folder) => liesIn(folder, path)) ?? dirname(path),
      };
    return this.#last.root;
  }

  #isKnown({ key, locale }: PageName): boolean {
    return [locale, this.#settings.locales[0]].some((one) => this.#pages.has(idOf({ key, locale: one })));
  }

  /** A link stays in the language that is shown, unless its path names another. The file needn't be there, if the default has it. */
  #pageOfFile(stem: string, ownRoot: string, from: ShownPage): PageName {
    const { roots, folderFiles } = this.#settings;
    const root =
      roots.length < 2 || liesIn(ownRoot, stem)
        ? ownRoot
        : (roots.find((folder) => liesIn(folder, stem)) ?? ownRoot);
    const segments = relative(root, stem).normalize().split(sep).filter(Boolean);
    const { key, locale, isMarked } = this.nameOf(
      encodePrefix(folderFiles.includes(segments.at(-1) ?? '') ? segments.slice(0, -1) : segments),
    );
    return { key, locale: isMarked && locale !== from.ownLocale ? locale : from.locale };
  }

  #pageAtUrl(url: string, from: ShownPage): PageName | undefined {
    const bare = (text: string): string => decodedIfPossible(text).replace(/\/$/, '');
    const { locales } = this.#settings;
    this.#byUrl ??= new Map(
      [...this.#pages.values()].flatMap(({ key }) =>
        (locales.length > 0 ? locales : [undefined]).map((locale) => [
          bare(this.#urlOf({ key, locale })),
          { key, locale },
        ]),
      ),
    );
    const name = this.#byUrl.get(bare(url));
    const own = name && { key: name.key, locale: from.locale };
    return own && bare(this.#urlOf(own)) === bare(url) ? own : name;
  }

  #urlOf({ key: own, locale }: PageName): string {
    const { url = '/{key}', prefix } = this.#settings;
    const key = withoutDots([...prefix, ...own]);
    if (typeof url === 'function') return String(url({ key, locale }));
    const path = key.map((segment) => encodeURIComponent(segment)).join('/');
    return url
      .replace(/\{key\}(\/?)|\{locale\}/g, (_, slash) =>
        slash === undefined ? (locale ?? '') : path && path + slash,
      )
      .replace(/^\/+/, '/');
  }
}

/** Each `..` takes away the segment before it. */
export function withoutDots(segments: Key): string[] {
  const key: string[] = [];
  for (const segment of segments) {
    if (segment === '..' && key.length > 0 && key.at(-1) !== '..') key.pop();
    else key.push(segment);
  }
  return key;
}
