// An archive with locales has a folder for each, and an open archive shows one of those as if it were the top.

import { InputError } from '../errors.ts';
import {
  decodeKey,
  type EncodedKey,
  encodeGivenFolder,
  encodeGivenKey,
  encodeKey,
  type KeyOrPath,
  printable,
} from '../key.ts';
import { isPlainObject } from '../options.ts';
import type { ArchiveInfo } from '../table/table.ts';

export class LocaleView {
  readonly locale: string | undefined;
  readonly #folder: EncodedKey;

  constructor({ locales }: ArchiveInfo, locale = locales?.[0]) {
    if (locale !== undefined && !locales?.includes(locale))
      throw new InputError(
        `the archive has no locale ${printable(String(locale))}; ${locales ? `it has ${locales.join(', ')}` : 'set `locales` in its config'}`,
      );
    this.locale = locale;
    this.#folder = locale === undefined ? '' : encodeKey([locale]);
  }

  key(given: KeyOrPath): EncodedKey {
    return this.#folder + encodeGivenKey(given);
  }

  folder(given: KeyOrPath): EncodedKey {
    return this.#folder + encodeGivenFolder(given);
  }

  /** The same options, with their folder as the archive has it. One that is undefined stays so, and is refused. */
  inFolder<Options extends { folder?: KeyOrPath }>(options: Options): Options {
    if (!this.#folder || !isPlainObject(options) || ('folder' in options && options.folder === undefined))
      return options;
    return { ...options, folder: decodeKey(this.folder(options.folder ?? [])) };
  }

  /** A stored key as the caller knows it. */
  shown(key: string[]): string[] {
    return !this.#folder ? key : key.length > 1 ? key.slice(1) : [''];
  }
}
