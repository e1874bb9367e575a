// Applies a site's `_redirects` and `_headers` to a request.

import { byteString, toUtf8 } from '../../../shared/bytes.ts';
import type { Cache } from '../../../shared/cache.ts';
import { cacheKeys } from '../../../shared/cache-keys.ts';
import { parseStored } from '../../../shared/json/parse.ts';
import { type EncodedKey, encodeKey } from '../../../shared/key.ts';
import {
  FALLBACKS_KEY,
  HEADER_RULES_KEY,
  type HeaderRule,
  PATTERNS_KEY,
  type PatternRedirect,
  type Redirect,
  withUpperEscapes,
} from '../../../shared/site-rules.ts';
import type { Table } from '../../../shared/table/table.ts';
import { type Captures, match } from './pattern.ts';

/** What a URL's path may hold as it is, but a header could take for syntax. */
const HEADER_SYNTAX = /[,;'"\\<>]/g;

export interface SiteRules {
  headers: HeaderRule[];
  patterns: PatternRedirect[];
  fallbacks: PatternRedirect[];
}

/** They are kept for each version, even where there are none. */
export async function rulesOf(table: Table, cache: Cache): Promise<SiteRules> {
  const known = cache.get<SiteRules>(cacheKeys.siteRules(table.id));
  if (known) return known;
  const [headers, patterns, fallbacks] = await Promise.all([
    rulesAt<HeaderRule>(table, HEADER_RULES_KEY),
    rulesAt<PatternRedirect>(table, PATTERNS_KEY),
    rulesAt<PatternRedirect>(table, FALLBACKS_KEY),
  ]);
  const rules = { headers: headers.rules, patterns: patterns.rules, fallbacks: fallbacks.rules };
  cache.set(cacheKeys.siteRules(table.id), rules, 4 * (headers.bytes + patterns.bytes + fallbacks.bytes));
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
  return firstMatch(plain ? patterns.slice(0, plain.after ?? 0) : patterns, tidy) ?? plain;
}

export function firstMatch(patterns: PatternRedirect[], path: string): Redirect | undefined {
  for (const { from, to, status } of patterns) {
    const captures = match(from, path);
    if (captures) return { to: fill(to, captures), status };
  }
  return undefined;
}

/** Every rule that matches applies. The first to set a header replaces it, and later ones add to it. */
export function applyHeaders({ headers: rules }: SiteRules, url: URL, headers: Headers): void {
  const [path, isSet] = [withUpperEscapes(url.pathname), new Set<string>()];
  for (const { from, set, unset } of rules) {
    const captures = match(from, from.startsWith('/') ? path : `https://${url.hostname}${path}`);
    if (!captures) continue;
    const texts = Object.entries(captures).map(([name, text]) => [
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
function fill(template: string, texts: Captures): string {
  const names = Object.keys(texts).sort((a, b) => b.length - a.length);
  if (names.length === 0) return template;
  const filled = template.replace(new RegExp(`:(${names.join('|')})`, 'g'), (_, name) => texts[name]);
  const isPath = /^(\/(?!\/)|:)/.test(template);
  return isPath ? filled.replace(/^[^?#]*/, (path) => path.replace(/[/\\]+/g, '/')) : filled;
}

async function rulesAt<Rule>(table: Table, key: EncodedKey): Promise<{ rules: Rule[]; bytes: number }> {
  const found = await table.read(key);
  if (typeof found === 'string') return { rules: [], bytes: 0 };
  const rules = parseStored(found.bytes, "a site's rules");
  return { rules: Array.isArray(rules) ? rules : [], bytes: found.bytes.length };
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
