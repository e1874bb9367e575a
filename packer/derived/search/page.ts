// `@page`: the text of a value that is a page, in Markdown or in HTML.

import { tidied } from '../../../shared/derived/search/record-text.ts';
import { InputError } from '../../../shared/errors.ts';
import { decodeKey, type EncodedKey, nameOfValue } from '../../../shared/key.ts';
import { htmlOf, PageFault } from '../../pages/nodes.ts';
import { parseStoredBody } from '../../pages/parse.ts';
import { type DocumentText, textOfHtml } from './html.ts';

const FRONT_MATTER = /^(---|\+\+\+)[ \t]*\r?\n(.*?\n)\1[ \t]*(\r?\n|$)/s;

/** Undefined for a value that is no page. */
export function pageIn(value: unknown, key: EncodedKey): DocumentText | undefined {
  try {
    return readPage(value, key);
  } catch (error) {
    if (!(error instanceof PageFault || error instanceof RangeError)) throw error;
    const problem = error instanceof PageFault ? error.message : 'it is nested too deeply';
    throw new InputError(`${nameOfValue(key)} can't be parsed for search: ${problem}`, 'invalid_value');
  }
}

function readPage(value: unknown, key: EncodedKey): DocumentText | undefined {
  const [{ type, text, base64, body, html, tree, data, title }, name] = [
    Object(value),
    decodeKey(key).at(-1) as string,
  ];
  const front = Object(data);
  let page: DocumentText | undefined;
  if (typeof type === 'string' && /^text\/html\b/.test(type)) {
    page = textOfHtml(typeof text === 'string' ? text : decoded(Buffer.from(String(base64), 'base64')));
    page.isNoindex ||= name === '404.html';
  } else if (typeof type === 'string' && /^text\/markdown\b/.test(type) && typeof text === 'string') {
    const [matter = ''] = FRONT_MATTER.exec(text) ?? [];
    page = {
      ...textOfMarkdown(text.slice(matter.length)),
      isNoindex: /^(noindex *[:=] *["']?(true|yes)|robots *[:=].*\bnoindex)/im.test(matter),
    };
  } else if (typeof html === 'string') page = textOfHtml(html, !/<(body|title)\b/i.test(html));
  else if (Array.isArray(tree) && Array.isArray(Object(value).headings))
    page = textOfHtml(htmlOf(tree), true);
  else if (typeof body === 'string') page = textOfMarkdown(body);
  if (!page) return undefined;
  const given = [front.title, title].find((one) => ['string', 'number'].includes(typeof one));

  return { ...page, title: tidied(String(given ?? '')) || page.title || name };
}

function textOfMarkdown(text: string): DocumentText {
  return textOfHtml(htmlOf(parseStoredBody(text)), true);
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
