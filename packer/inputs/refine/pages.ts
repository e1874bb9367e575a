// Sets up what makes pages, from all that an importer has read.

import { resolve } from 'node:path';
import { InputError } from '../../../shared/errors.ts';
import { decodeKey, type EncodedKey, encodePrefix, type Key } from '../../../shared/key.ts';
import { unusedFieldWarning } from '../../field-names.ts';
import { LinkCheck } from '../../pages/link-check.ts';
import { type FilePlaces, LinkedFiles } from '../../pages/linked-files.ts';
import { PageMaker } from '../../pages/page-maker.ts';
import type { ResultCache } from '../../pages/result-cache.ts';
import { type ShownPage, Site, withoutDots } from '../../pages/site.ts';
import type { Place } from '../../rows/place.ts';
import type { Importer } from '../importer.ts';
import { originOf, STDIN } from '../text/bytes.ts';

export interface Pages {
  files: LinkedFiles;
  maker: PageMaker;
  links: LinkCheck;
  /** Gives each row with its serialised template, if that could be made ahead. Undefined without `markdown`. */
  withTemplates?<Row extends { json: Uint8Array; place: Place }>(
    rows: Iterable<Row>,
  ): AsyncIterable<[Row, Uint8Array?]>;
  /** One for each locale under which the value is stored. */
  shownAs(key: EncodedKey, place: Place): ShownPage[];
  /** Checks what can be known only at the end. `stored` is the number of values. */
  finish(stored: number, isInArchive: ((key: EncodedKey) => Promise<boolean>) | undefined): Promise<void>;
}

export async function pagesFor(
  importer: Importer,
  rows: Iterable<{ key: EncodedKey }>,
  places: FilePlaces,
  cache: ResultCache | undefined,
): Promise<Pages> {
  const {
    options: { pages: settings, prefix, folderFiles },
    roots,
    drafts,
  } = importer;
  const { markdown, locales } = settings;
  const files = new LinkedFiles(places, roots, (path) => importer.excludes(path));
  const site = new Site(
    { url: markdown?.url, locales, folderFiles, prefix: decodeKey(prefix), roots },
    files,
  );
  const hasNames = markdown !== undefined || locales.length > 0;
  for (const { key } of hasNames ? rows : []) site.add(key.slice(prefix.length), false);
  for (const key of hasNames ? drafts : []) site.add(key, true);
  // The parser takes a while to load.
  const rendering = markdown && (await import('../../pages/render-ahead.ts'));
  const project = places.project ?? process.cwd();
  const renderer = markdown && new (await import('../../pages/render.ts')).Renderer(markdown, project, cache);
  const [maker, links] = [new PageMaker(settings, site, files, renderer), new LinkCheck(settings, site)];

  let last = { origin: '', path: '' };
  return {
    files,
    maker,
    links,
    withTemplates:
      rendering &&
      ((all) => rendering.withTemplates(all, markdown, { project, threads: importer.threads, cache })),
    shownAs(key, { origin }) {
      if (origin !== last.origin)
        last = { origin, path: roots.length > 0 && origin !== originOf(STDIN) ? resolve(origin) : '' };
      if (!hasNames) return [{ key: [], locale: undefined, ownLocale: undefined, path: last.path }];
      const name = site.nameOf(key);
      return site
        .localesFor(name)
        .map((locale) => ({ key: name.key, locale, ownLocale: name.locale, path: last.path }));
    },
    async finish(stored, isInArchive) {
      if (markdown && stored > 0 && !links.hasRendered && !isInArchive)
        throw new InputError(
          '--markdown found no page: read Markdown with --content, or give each record a `body`',
        );
      // An update brings only some values, and a dev server makes only those that have changed.
      if (stored > 0 && !isInArchive && !importer.memory?.refined)
        for (const field of settings.images.filter((one) => !maker.imageFields.has(one)))
          importer.warn(`image ${field}`, unusedFieldWarning('images', field));
      // A link may lead out of the folder that an update puts its pages in.
      const keyOf = (own: Key): EncodedKey => encodePrefix(withoutDots([...decodeKey(prefix), ...own]));
      const warning = await links.check(isInArchive && ((key) => isInArchive(keyOf(key))));
      if (warning) importer.warn('broken links', warning);
    },
  };
}
