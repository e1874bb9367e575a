// URLs for keys. Links are relative, so they hold under any mount prefix or proxy.
import type { Key } from '../../../shared/key.ts';
import { encodeUrlPart } from '../../../shared/sources/http-response.ts';
import { type Address, addressOf, subjectOf } from '../http/address.ts';

/** What a URL's path can't carry: dot segments, empty ones at the end, and half a surrogate pair. */
const AWKWARD = /^\.{0,2}$|\p{Cs}/u;

export class ViewLinks {
  /** The relative URL of the mount point, with its slash. */
  readonly top: string;
  readonly #base: string;
  readonly #archive: string[];

  /** `archive` is undefined when one archive is served at `/`. */
  constructor({ segments, base }: Address, archive: string | undefined) {
    this.top =
      segments.length === 0
        ? `.${base.slice(base.lastIndexOf('/'))}/`
        : `./${'../'.repeat(segments.length - 1)}`;
    this.#base = base;
    this.#archive = archive === undefined ? [] : [archive];
  }

  /** Where a form sends its fields. */
  get action(): string {
    return this.top + this.#pathOf([]);
  }

  /** A key's page in the explorer. */
  view(key: Key, parameters: Record<string, string | undefined> = {}): string {
    const given = Object.entries(parameters).filter(([, value]) => value);
    const query = given
      .map(([name, value]) => `&${new URLSearchParams({ [name]: value as string })}`)
      .join('');
    return `${this.#withQuery(this.top, key, 'view')}${query}`;
  }

  /** The absolute URL of a key's value or, with `operation`, of its list. */
  data(key: Key, operation?: string): string {
    return this.#withQuery(`${this.#base}/`, key, operation);
  }

  /** The key that a URL of this archive names, whatever its host. Undefined for any other text. */
  keyAt(given: string): Key | undefined {
    // An address bar leaves the scheme out.
    const text = given.startsWith(`${new URL(this.#base).host}/`) ? `https://${given}` : given;
    if (!/^https?:\/\//.test(text) || !URL.canParse(text)) return undefined;
    const [{ pathname, search }, mount] = [new URL(text), new URL(`${this.#base}/`).pathname];
    if (!pathname.startsWith(mount)) return undefined;
    const address = addressOf(`https://host/${pathname.slice(mount.length)}${search}`, '/*');
    return subjectOf(address, this.#archive.length > 0 ? undefined : 'the only one').folder;
  }

  #withQuery(top: string, key: Key, operation: string | undefined): string {
    const awkward = key.some((segment) => AWKWARD.test(segment));
    const query = [operation, awkward && `key=${encodeUrlPart(JSON.stringify(key))}`]
      .filter(Boolean)
      .join('&');
    return top + this.#pathOf(awkward ? [] : key) + (query && `?${query}`);
  }

  #pathOf(key: Key): string {
    return [...this.#archive, ...key]
      .map((segment) => encodeUrlPart(segment).replaceAll('%40', '@'))
      .join('/');
  }
}
