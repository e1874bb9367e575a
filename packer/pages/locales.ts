// A page's language, and its key without that.
import { decodeKey, type EncodedKey, encodePrefix, identityOf, type Key } from '../../shared/key.ts';

/** Names a page whatever its language. The key is empty for the page of the top folder. */
export interface PageName {
  key: Key;
  locale: string | undefined;
  /** Whether its folder or its file's name says the locale. */
  isMarked?: boolean;
}

/** The locale is the first folder, or the ending in `start.fr`, or else the default. `folderFiles` are the names such as `index`. */
export function pageNameOf(given: EncodedKey, locales: string[], folderFiles: string[]): PageName {
  const key = decodeKey(identityOf(given)).filter((segment, _, all) => segment !== '' || all.length > 1);
  const localeOf = (text: string | undefined): string | undefined =>
    locales.find((code) => code.toLowerCase() === text?.toLowerCase());
  const first = localeOf(key[0]);
  if (first) return { key: key.slice(1), locale: first, isMarked: true };
  const [, stem, ending] = /^(.+)\.([^.]+)$/.exec(key.at(-1) ?? '') ?? [];
  const last = localeOf(ending);
  if (!last) return { key, locale: locales[0] };
  return {
    key: [...key.slice(0, -1), ...(folderFiles.includes(stem) ? [] : [stem])],
    locale: last,
    isMarked: true,
  };
}

export function idOf({ key, locale = '' }: PageName): string {
  return `${locale}\0${encodePrefix(key)}`;
}
