// `@page`: the text of a value that is a page, in Markdown or in HTML.
import GithubSlugger from 'github-slugger';
import { Marked } from 'marked';
import { type PageText, textOfHtml, tidied } from './html.ts';

const markdown = new Marked();

/** Undefined for a value that is no page, or that asks not to be found. `name` is the last segment of its key. */
export function pageIn(value: unknown, name: string): PageText | undefined {
  const { type, text, base64, body, html, data, title } = Object(value);
  const front = Object(data);
  let page: PageText | undefined;
  if (typeof type === 'string' && /^text\/html\b/.test(type)) {
    if (name === '404.html') return undefined;
    page = textOfHtml(typeof text === 'string' ? text : decoded(Buffer.from(String(base64), 'base64')));
  } else if (typeof type === 'string' && /^text\/markdown\b/.test(type) && typeof text === 'string')
    page = textOfMarkdown(text);
  else if (typeof html === 'string') page = textOfHtml(html);
  else if (typeof body === 'string') page = textOfMarkdown(body);
  if (!page || page.isNoindex || front.noindex === true || /\bnoindex\b/.test(String(front.robots)))
    return undefined;
  const given = [front.title, title].find((one) => ['string', 'number'].includes(typeof one));
  return { ...page, title: tidied(String(given ?? '')) || page.title || name };
}

/** Headings get the anchors that GitHub gives them, as most site builders do. */
function textOfMarkdown(text: string): PageText {
  const slugger = new GithubSlugger();
  // MDX's imports aren't text.
  const prose = text.replace(/^(\s*import .* from ['"].*\n)+/, '');
  return textOfHtml(markdown.parse(prose, { async: false }), (heading) => slugger.slug(heading));
}

/** A page that isn't UTF-8 names its encoding, or is taken as browsers take it. */
function decoded(bytes: Buffer): string {
  const mark = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)];
  const named = /<meta[^>]+charset=["']?([\w-]+)/i.exec(bytes.toString('latin1', 0, 1024))?.[1];
  try {
    return new TextDecoder(mark ?? named ?? 'windows-1252').decode(bytes);
  } catch {
    return new TextDecoder('windows-1252').decode(bytes);
  }
}
