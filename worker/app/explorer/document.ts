// The HTML document around every page, and its policy.
import { html, raw } from 'hono/html';
import { toUtf8 } from '../../../shared/bytes.ts';
import type { Reply } from '../http/reply.ts';
import { SCRIPT, STYLE } from './assets.ts';

/** Markup in which `html` has escaped every interpolated string. */
export type Markup = ReturnType<typeof html>;

let policy: string | undefined;

export async function htmlReply(title: string, body: Markup, status = 200): Promise<Reply> {
  policy ??= [
    "default-src 'none'",
    `style-src ${await hashOf(STYLE)}`,
    `script-src ${await hashOf(SCRIPT)}`,
    'img-src data:',
    "form-action 'self'",
    "base-uri 'none'",
    "frame-ancestors 'none'",
  ].join('; ');
  const page = await html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="robots" content="noindex, nofollow">
<link rel="icon" href="data:,">
<title>${title}</title>
<style>${raw(STYLE)}</style>
${body}
<script>${raw(SCRIPT)}</script>
</html>`;
  return {
    status,
    type: 'text/html; charset=utf-8',
    body: toUtf8(page.toString()),
    headers: { 'content-security-policy': policy, 'referrer-policy': 'no-referrer' },
  };
}

async function hashOf(text: string): Promise<string> {
  const digest = await crypto.subtle.digest('SHA-256', toUtf8(text) as Uint8Array<ArrayBuffer>);
  return `'sha256-${btoa(String.fromCharCode(...new Uint8Array(digest)))}'`;
}
