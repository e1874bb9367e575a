// Reads `_redirects` and `_headers` as Workers static assets does. A rule that can't be followed is a RuleError.
import {
  type HeaderRule,
  type PatternRedirect,
  PLACEHOLDER,
  withUpperEscapes,
} from '../../../shared/site-rules.ts';
import { quote } from '../../rows/place.ts';

/** Cloudflare's limit, under which a path also fits a key. */
const MAX_LINE_LENGTH = 2000;
const STATUSES = ['200', '301', '302', '303', '307', '308'];
const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
/** A rule that set these would cut a body short, or lie about it. */
const FRAMING = ['content-length', 'content-range', 'transfer-encoding'];

const GUARD_PROBLEM =
  "guards pages at Netlify, but can't here, so they would be public; leave them out with .assetsignore, or serve the site behind PDS_TOKEN";

export class RuleError extends Error {}

/** The line without its margins. Undefined for a blank one, or a comment. */
export function ruleIn(line: string): string | undefined {
  const text = line.trim();
  if (text === '' || text.startsWith('#')) return undefined;
  if (text.length > MAX_LINE_LENGTH) throw new RuleError(`the line has over ${MAX_LINE_LENGTH} characters`);
  return text;
}

/** A fallback applies only to a path that has no file. */
export function parseRedirect(text: string): PatternRedirect & { isFallback: boolean } {
  const words = text.replace(/\s+#.*$/, '').split(/\s+/);
  const guard = words.slice(1).find((word) => /^(role=|40[13]!?$)/i.test(word));
  if (guard) throw new RuleError(`${quote(guard)} ${GUARD_PROBLEM}`);
  if (words.length < 2 || words.length > 3)
    throw new RuleError(`a redirect is "from to" or "from to status", but this has ${words.length} of those`);
  const [givenFrom, givenTo, givenStatus = '302'] = words;
  // Netlify's ! makes a rule win over a file, as other rules do here anyway.
  const status = givenStatus.replace(/!$/, '');
  if (/^\w+:\/\//.test(givenFrom))
    throw new RuleError(`${quote(givenFrom)} names a host, but only a path can match`);
  if (!STATUSES.includes(status))
    throw new RuleError(`the status ${quote(givenStatus)} is not one of ${STATUSES.join(', ')}`);
  const from = withUpperEscapes(urlOf(givenFrom.startsWith('/') ? givenFrom : `/${givenFrom}`).pathname);
  checkPattern(from);
  const [, origin = '', rest] = /^(https:\/\/[^/?#]+|\/\/[^/?#]+)?(.*)$/.exec(givenTo) as RegExpExecArray;
  if (!origin && !rest.startsWith('/'))
    throw new RuleError(`${quote(givenTo)} must start with / or https://`);
  if (origin.match(PLACEHOLDER)) throw new RuleError(`${quote(givenTo)} would let a request choose the host`);
  if (!URL.canParse(givenTo, 'https://host')) throw new RuleError(`${quote(givenTo)} is not a URL`);
  const { pathname, search, hash } = urlOf(rest.startsWith('/') ? rest : `/${rest}`);
  // A `..` can leave two slashes at the start of a path, which would then name a host.
  const to = origin + (origin ? pathname : pathname.replace(/^\/+/, '/')) + search + hash;
  if (origin && status === '200') throw new RuleError('a rewrite, with the status 200, must lead to a path');
  const leadsToIndex = !origin && /\/\*?$/.test(from) && /\/index(\.html)?$/.test(to);
  if (leadsToIndex && status !== '200')
    throw new RuleError(
      'a redirect from a folder to an index page may never end; for a single-page app, give it the status 200',
    );
  return { from, to, status: Number(status), isFallback: leadsToIndex && givenStatus === '200' };
}

/** Takes the lines of `_headers` one at a time. */
export class HeaderRules {
  readonly #rules = new Map<string, HeaderRule>();
  /** Null under a path that couldn't be understood. */
  #current: HeaderRule | null | undefined;

  add(text: string): void {
    if (/^(\/|[^\s:]+:\/\/)/.test(text)) {
      this.#current = null;
      this.#current = this.#ruleFor(text);
      return;
    }
    const rule = this.#current;
    if (rule === null) return;
    if (!rule) throw new RuleError('a path, such as /*, must come before the first header');
    const [, unset, given, value] = /^(! +)?([^:]*?)\s*(?::\s*(.*))?$/s.exec(text) as RegExpExecArray;
    const name = given.toLowerCase();
    if (!HEADER_NAME.test(name) || (unset ? value !== undefined : !value || /[^\t\P{Cc}]/u.test(value)))
      throw new RuleError(`${quote(text)} is not a path, "Name: value" or "! Name"`);
    if (name === 'basic-auth') throw new RuleError(`${given} ${GUARD_PROBLEM}`);
    if (FRAMING.includes(name)) throw new RuleError(`a rule can't change ${given}`);
    if (unset) rule.unset.push(name);
    else rule.set.push([name, value]);
  }

  /** Static assets apply rules in the order of their paths, whatever their order in the file. */
  sorted(): HeaderRule[] {
    return [...this.#rules.values()].sort((a, b) => (a.from < b.from ? -1 : 1));
  }

  #ruleFor(text: string): HeaderRule {
    const [, origin = '', path] = /^(https:\/\/[^/]+)?(.*)$/.exec(text) as RegExpExecArray;
    if (/:\d+$/.test(origin) || !/^(\/|$)/.test(path))
      throw new RuleError(`${quote(text)} must be a path, or start with https:// and a host without a port`);
    const from = origin + withUpperEscapes(urlOf(path || '/').pathname);
    checkPattern(from);
    const rule = this.#rules.get(from) ?? { from, set: [], unset: [] };
    this.#rules.set(from, rule);
    return rule;
  }
}

/** Escapes a path as a browser would. */
function urlOf(path: string): URL {
  return new URL(`https://host${path}`);
}

function checkPattern(from: string): void {
  const names = from.match(PLACEHOLDER)?.map((name) => (name === '*' ? ':splat' : name)) ?? [];
  const twice = names.find((name, i) => names.indexOf(name) !== i);
  if (twice) throw new RuleError(`${quote(from)} has ${twice === ':splat' ? '*' : twice} twice`);
}
