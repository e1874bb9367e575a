// Applies a site's `_redirects` and `_headers` to a request.

import { byteString, toUtf8 } from '../../shared/bytes.ts';
import type { Cache } from '../../shared/cache.ts';
import { cacheKeys } from '../../shared/cache-keys.ts';
import { parseStored } from '../../shared/json/parse.ts';
import { type EncodedKey, encodeKey } from '../../shared/key.ts';
import {
  HEADER_RULES_KEY,
  type HeaderRule,
  PATTERNS_KEY,
  type PatternRedirect,
  PLACEHOLDER,
  type Redirect,
  withUpperEscapes,
} from '../../shared/site-rules.ts';
import type { Table } from '../../shared/table/table.ts';

/** What a URL's path may hold as it is, but a header could take for syntax. */
const HEADER_SYNTAX = /[,;'"\\<>]/g;

type Filled = Record<string, string>;
type Compiled<Rule> = Rule & { pattern: RegExp };

export interface SiteRules {
  headers: Compiled<HeaderRule>[];
  patterns: Compiled<PatternRedirect>[];
}

/** They are kept for each version, even where there are none. */
export async function rulesOf(table: Table, cache: Cache): Promise<SiteRules> {
  const known = cache.get<SiteRules>(cacheKeys.siteRules(table.id));
  if (known) return known;
  const [headers, patterns] = await Promise.all([
    compiled<HeaderRule>(table, HEADER_RULES_KEY),
    compiled<PatternRedirect>(table, PATTERNS_KEY),
  ]);
  const rules = { headers, patterns };
  cache.set(cacheKeys.siteRules(table.id), rules, 4 * JSON.stringify(rules).length);
  return rules;
}

/** The first rule that matches. A plain one is a key, so that millions of them cost one lookup. */
export async function redirectFor(
  table: Table,
  rules: Promise<SiteRules>,
  path: string,
): Promise<Redirect | undefined> {
  const tidy = withUpperEscapes(path);
  const [plain, { patterns }] = await Promise.all([
    valueAt<Redirect>(table, encodeKey(['_redirects', tidy])),
    rules,
  ]);
  for (const { pattern, to, status } of plain ? patterns.slice(0, plain.after ?? 0) : patterns) {
    const match = pattern.exec(tidy);
    if (match) return { to: fill(to, match.groups), status };
  }
  return plain;
}

/** Every rule that matches applies. The first to set a header replaces it, and later ones add to it. */
export function applyHeaders({ headers: rules }: SiteRules, url: URL, headers: Headers): void {
  const [path, isSet] = [withUpperEscapes(url.pathname), new Set<string>()];
  for (const { from, pattern, set, unset } of rules) {
    const match = pattern.exec(from.startsWith('/') ? path : `https://${url.hostname}${path}`);
    if (!match) continue;
    const texts = Object.entries(match.groups ?? {}).map(([name, text]) => [
      name,
      text.replace(HEADER_SYNTAX, escaped),
    ]);
    for (const name of unset) headers.delete(name);
    for (const [name, template] of set) {
      if (!isSet.has(name)) headers.delete(name);
      isSet.add(name);
      append(headers, name, fill(template, Object.fromEntries(texts)));
    }
  }
}

/** In one pass, so that a request's text is never read as a placeholder. It can't make a path name a host either. */
function fill(template: string, texts: Filled = {}): string {
  const names = Object.keys(texts).sort((a, b) => b.length - a.length);
  if (names.length === 0) return template;
  const filled = template.replace(new RegExp(`:(${names.join('|')})`, 'g'), (_, name) => texts[name]);
  const isPath = /^(\/(?!\/)|:)/.test(template);
  return isPath ? filled.replace(/^[^?#]*/, (path) => path.replace(/[/\\]+/g, '/')) : filled;
}

async function compiled<Rule extends { from: string }>(
  table: Table,
  key: EncodedKey,
): Promise<Compiled<Rule>[]> {
  const rules = await valueAt<Rule[]>(table, key);
  return Array.isArray(rules) ? rules.map((rule) => ({ ...rule, pattern: patternOf(rule.from) })) : [];
}

function patternOf(from: string): RegExp {
  const pathAt = from.startsWith('/') ? 0 : from.indexOf('/', 'https://'.length);
  const source = from.replace(new RegExp(`${PLACEHOLDER.source}|\\W`, 'g'), (token, at: number) => {
    if (token === '*') return '(?<splat>.*)';
    if (token.length === 1) return `\\${token}`;
    return `(?<${token.slice(1)}>${at < pathAt ? '[^/.]' : '[^/]'}+)`;
  });
  return new RegExp(`^${source}$`);
}

async function valueAt<T>(table: Table, key: EncodedKey): Promise<T | undefined> {
  const found = await table.get(key);
  return typeof found === 'string' ? undefined : (parseStored(found.bytes, "a site's rule") as T);
}

function escaped(mark: string): string {
  return `%${mark.charCodeAt(0).toString(16).toUpperCase()}`;
}

/** workerd sends a header's text as UTF-8. Node takes only bytes. */
function append(headers: Headers, name: string, value: string): void {
  try {
    headers.append(name, value);
  } catch {
    const bytes = toUtf8(value);
    headers.append(name, byteString(bytes, 0, bytes.length));
  }
}
