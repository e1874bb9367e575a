// With PDS_SITE, a request is answered as Workers static assets would answer it for the same folder.

import { FREE_SUBREQUESTS } from '../../../shared/limits.ts';
import type { Redirect } from '../../../shared/site-rules.ts';
import type { Table } from '../../../shared/table/table.ts';
import { makePrivate } from '../http/private.ts';
import { wrongMethod } from '../http/problem.ts';
import type { Reply } from '../http/reply.ts';
import { type Exchange, KEY_READS, respond } from '../http/respond.ts';
import { NOT_FOUND, pageAt, redirectTo } from '../site/pages.ts';
import { applyHeaders, redirectFor, rulesOf, type SiteRules } from '../site/rules.ts';
import { siteSearch } from './search.ts';

/** Four for the rules. A path that isn't there is tried as itself, as a page and as a folder, and then comes a 404. */
const MOST_LOOKUPS = 9;

export function site(exchange: Exchange, archive: string): Promise<Reply> {
  const reads = exchange.address.segments[0] === '_pds' ? FREE_SUBREQUESTS : MOST_LOOKUPS * KEY_READS;
  return respond(exchange, archive, (table) => answer(exchange, table), reads);
}

async function answer(exchange: Exchange, table: Table): Promise<Reply> {
  const { c, address, method, runtime } = exchange;
  const url = new URL(c.req.url);
  const isRead = method === 'GET' || method === 'HEAD';
  const searched = isRead ? siteSearch(exchange, table) : undefined;
  if (searched) return searched;
  const loading = rulesOf(table, runtime.cache);
  // Few requests are redirected, so the page is read meanwhile, and the rules take no round of their own.
  const page = isRead ? pageAt(exchange, table, address.segments) : wrongMethod('GET, HEAD', method);
  const matching = redirectFor(table, loading, url.pathname);
  await Promise.allSettled([page, matching]);
  const [redirect, rules] = [await matching, await loading];
  const isFollowed = redirect && (isRead || redirect.status !== 200);
  const reply = await (isFollowed ? follow(exchange, table, redirect, url) : page);
  if (rules.headers.length === 0) return reply;
  return { ...reply, editHeaders: headerEditor(rules, url, exchange) };
}

function headerEditor(rules: SiteRules, url: URL, { settings }: Exchange): Reply['editHeaders'] {
  return (headers) => {
    applyHeaders(rules, url, headers);
    if (settings.token) makePrivate(headers);
  };
}

function follow(
  exchange: Exchange,
  table: Table,
  { to, status }: Redirect,
  url: URL,
): Reply | Promise<Reply> {
  const { origin, pathname, search, hash } = new URL(to, url);
  if (status !== 200) {
    // Without its origin, a path that starts with two slashes would name a host.
    const place = origin === url.origin ? pathname.replace(/^\/+/, '/') : origin + pathname;
    return redirectTo(place + (search || url.search) + hash, status);
  }
  const { mount } = exchange.address;
  if (!pathname.startsWith(`${mount}/`)) return NOT_FOUND;
  return pageAt(exchange, table, pathname.slice(mount.length + 1).split('/'));
}
