// From a request's URL to the archive, key and operation that it names.
import { InputError } from '../../../shared/errors.ts';
import { type Key, parseKeyArray, withoutTrailingSlash } from '../../../shared/key.ts';

const OPERATIONS = ['key', 'list', 'find', 'meta', 'info', 'view'];

export interface Address {
  /** The URL's path segments below the mount point, still encoded. */
  segments: string[];
  /** The URL up to the mount point, without a trailing slash. */
  base: string;
  /** Its host, and its path. */
  host: string;
  mount: string;
  query: Query;
}

/** What a request asks about. */
export interface Subject {
  archive: string;
  key: Key;
  /** The key as a folder's name: a trailing slash in the path doesn't count. */
  folder: Key;
}

/** A query string. Unlike URLSearchParams it refuses bad escapes, which would become another key. */
export class Query {
  readonly text: string;
  readonly #parts: string[];

  constructor(text: string) {
    this.text = text;
    this.#parts = text ? text.split('&') : [];
  }

  get(name: string): string | undefined {
    const part = this.#parts.find((part) => isNamed(part, name));
    return part && valueIn(part, name);
  }

  getAll(name: string): string[] {
    return this.#parts.filter((part) => isNamed(part, name)).map((part) => valueIn(part, name));
  }

  entries(): [name: string, value: string][] {
    return this.#parts.map((part) => {
      const [name] = part.split('=', 1);
      return [decode(name.replaceAll('+', ' '), "a parameter's name"), valueIn(part, name)];
    });
  }

  /** A blank one counts as not given. */
  wholeNumber(name: string): number | undefined {
    const given = this.get(name);
    if (!given) return undefined;
    if (/^\d+$/.test(given)) return Number(given);
    throw new InputError(`${name} must be a whole number, not ${given}`);
  }

  /** Whether it has this parameter, with any value. */
  mentions(name: string): boolean {
    return this.#parts.some((part) => isNamed(part, name));
  }

  /** Whether a switch such as `?list` is given, and not as `?list=false`. */
  has(name: string): boolean {
    const value = this.get(name);
    return value !== undefined && value !== 'false' && value !== '0';
  }
}

function isNamed(part: string, name: string): boolean {
  return part === name || part.startsWith(`${name}=`);
}

function valueIn(part: string, name: string): string {
  return decode(part.slice(name.length + 1).replaceAll('+', ' '), `?${name}`);
}

/** Splits the raw URL, because Hono's `c.req.path` is partly decoded. `route` is the matched pattern. */
export function addressOf(url: string, route: string): Address {
  const queryAt = url.indexOf('?');
  const path = queryAt < 0 ? url : url.slice(0, queryAt);
  const hostEnd = path.indexOf('/', 'https://'.length);
  let at = hostEnd;
  for (let depth = mountDepth(route); depth > 0 && at >= 0; depth--) at = path.indexOf('/', at + 1);
  const base = at < 0 ? path : path.slice(0, at);
  return {
    segments: at < 0 ? [] : path.slice(at + 1).split('/'),
    base,
    host: path.slice(path.indexOf('//') + 2, hostEnd),
    mount: base.slice(hostEnd),
    query: new Query(queryAt < 0 ? '' : url.slice(queryAt + 1)),
  };
}

/** Counts the segments before a pattern's closing `*`. A parameter's {expression} may hold slashes, so it is removed first. */
function mountDepth(route: string): number {
  return route === '/*' ? 0 : route.replace(/\{.*?\}(?=\/)/g, '').split('/').length - 2;
}

/** `only` is the archive that is served at `/`, if there is one. A query there is about that archive. */
export function isFrontPage({ segments, query }: Address, only: string | undefined): boolean {
  if (segments.length > 1 || segments[0]) return false;
  return !only || !(query.mentions('search') || OPERATIONS.some((name) => query.has(name)));
}

/** The decoded segments. */
export function pathOf({ segments }: Address): string[] {
  return segments.map((segment) => decode(segment, 'the path'));
}

export function subjectOf(address: Address, only: string | undefined): Subject {
  const path = pathOf(address);
  const archive = only ?? checkName(path.shift() ?? '');
  const folder = withoutTrailingSlash(path);
  const given = address.query.get('key');
  if (given === undefined) return { archive, key: path, folder };
  if (folder.length > 0) throw new InputError('give the key in the path or in ?key, not in both');
  if (/^\s*\[/.test(given)) return { archive, key: parseKeyArray(given), folder: parseKeyArray(given) };
  return { archive, key: given.split('/'), folder: withoutTrailingSlash(given.split('/')) };
}

/** With no slash in it, and ".pds" after it, a name can't lead out of the prefix. */
function checkName(name: string): string {
  if (name.length <= 1000 && /^[^/\\\0-\x1f\x7f]+$/.test(name)) return name;
  throw new InputError("an archive's name has 1 to 1,000 characters, with no slash or control character");
}

function decode(text: string, where: string): string {
  try {
    return text.includes('%') ? decodeURIComponent(text) : text;
  } catch {
    throw new InputError(`${where} is not percent-encoded UTF-8; write a literal % as %25`);
  }
}
