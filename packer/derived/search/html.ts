// The text of an HTML page, by section. Markup, scripts and navigation are left out.

import { Parser } from 'htmlparser2';
import { withCommas } from '../../../shared/amounts.ts';
import { tidied } from '../../../shared/derived/search/record-text.ts';
import { MAX_OPEN_TAGS, PageFault, TEMPLATE_TAG } from '../../pages/nodes.ts';

export interface DocumentSection {
  anchor: string;
  heading: string;
  text: string;
}

export interface DocumentText {
  title: string;
  /** The first has what comes before any heading. */
  sections: DocumentSection[];
  isNoindex: boolean;
}

const NOT_TEXT = new Set(
  'script style template svg noscript nav select textarea button iframe object dialog rt rp'.split(' '),
);
const NOT_TEXT_ROLES = new Set(['navigation', 'search', 'banner', 'contentinfo', 'complementary']);
const IN_LINE = new Set(
  'a abbr b bdi bdo cite code data del dfn em i ins kbd mark q rb rp rt ruby s samp small span strong sub sup time u var wbr'.split(
    ' ',
  ),
);
/** The sign beside a heading that links to it. */
const LINK_SIGN = /^[¶#§🔗]$/u;

/** In code, a template's tag is text, so its braces are hidden meanwhile. */
const BRACE = '\uffff';

/**
 * Reference pages are mostly such elements, around a few words each. They mean nothing here, and the parser takes far longer
 * over them than these do. The inner ones come first.
 */
const PLAIN_ELEMENTS = [
  /<span(?: (?:class|style)="[^"<>]*")*>([^<¶#§\ud83d]*)<\/span>/g,
  /<code(?: class="[^"<>]*")?>([^<{&¶#§\ud83d]*)<\/code>/g,
  /<em(?: class="[^"<>]*")?>([^<¶#§\ud83d]*)<\/em>/g,
  /<a(?: (?:class|href|title)="[^"<>]*")*>([^<¶#§\ud83d]*)<\/a>/g,
];

interface Frame {
  isSkipped: boolean;
  isMain: boolean;
  isInArticle: boolean;
  isHeading: boolean;
  isInHeader: boolean;
  isCode: boolean;
}

/** `isBody` tells that it is only a page's own text, with nothing of the site around it. */
export function textOfHtml(html: string, isBody = false): DocumentText {
  const reader = new PageReader(isBody);
  new Parser({
    onopentag: (name, attributes) => reader.open(name, attributes),
    onclosetag: (name) => reader.close(name),
    ontext: (text) => reader.add(text),
  }).end(PLAIN_ELEMENTS.reduce((rest, element) => rest.replace(element, '$1'), html));
  return reader.finish();
}

class PageReader {
  readonly #frames: Frame[] = [
    {
      isSkipped: false,
      isMain: false,
      isInArticle: false,
      isHeading: false,
      isInHeader: false,
      isCode: false,
    },
  ];
  #sections = [emptySection()];
  #title = { text: '', isOpen: false, isDone: false };
  /** The <h1> of the page's own <header>, which has either the page's name or the site's. */
  #banner = { text: '', isOpen: false };
  #firstHeading: string | undefined;
  #hasMain = false;
  #isNoindex = false;
  /** The id of the last element that has opened with no text since, such as a section around its heading. */
  #pendingId = '';

  readonly #isBody: boolean;

  constructor(isBody: boolean) {
    this.#isBody = isBody;
    this.#frames[0].isInArticle = isBody;
  }

  get #section(): DocumentSection {
    return this.#sections[this.#sections.length - 1];
  }

  open(name: string, attributes: Record<string, string>): void {
    const parent = this.#frames[this.#frames.length - 1];
    const { role, id = name === 'a' ? attributes.name : undefined } = attributes;
    if (
      name === 'meta' &&
      attributes.name?.toLowerCase() === 'robots' &&
      /\b(noindex|none)\b/i.test(attributes.content ?? '')
    )
      this.#isNoindex = true;
    if (name === 'h1' && parent.isInHeader && !this.#banner.text) this.#banner.isOpen = true;
    if (name === 'title') this.#title.isOpen = !parent.isSkipped && !this.#title.isDone;
    const isMain = name === 'main' || role === 'main';
    // A page that marks its main content has its site's own text everywhere else.
    if (isMain && !this.#hasMain && !parent.isSkipped)
      [this.#hasMain, this.#sections, this.#firstHeading] = [true, [emptySection()], undefined];
    const isSkipped =
      parent.isSkipped ||
      NOT_TEXT.has(name) ||
      NOT_TEXT_ROLES.has(role) ||
      (name === 'footer' && !this.#isBody) ||
      ((name === 'header' || name === 'aside') && !parent.isInArticle) ||
      'data-footnote-backref' in attributes ||
      'data-footnote-ref' in attributes ||
      'data-pds-ignore' in attributes ||
      ('hidden' in attributes && attributes.hidden !== 'until-found');
    const frame = {
      isSkipped,
      isMain: parent.isMain || isMain,
      isInArticle: parent.isInArticle || isMain || name === 'article',
      isHeading: parent.isHeading,
      isCode: parent.isCode || name === 'code' || name === 'pre',
      isInHeader: parent.isInHeader || (name === 'header' && !parent.isSkipped && !parent.isInArticle),
    };
    // The parser's time for each tag grows with their number.
    if (this.#frames.push(frame) > MAX_OPEN_TAGS)
      throw new PageFault(`over ${withCommas(MAX_OPEN_TAGS)} tags are open at once; close them`, undefined);
    if (!this.#counts(frame)) return;
    // A term with an id is how reference pages name what they describe.
    if (!parent.isHeading && (/^h[1-6]$/.test(name) || (name === 'dt' && id))) {
      frame.isHeading = true;
      this.#sections.push({ anchor: id ?? this.#pendingId, heading: '', text: '' });
    } else if (id && parent.isHeading) this.#section.anchor ||= id;
    else if (id && !isMain && (name === 'section' || !this.#pendingId || name === 'a')) this.#pendingId = id;
    if (!IN_LINE.has(name)) this.add(' ');
  }

  close(name: string): void {
    if (name === 'h1') this.#banner.isOpen = false;
    if (name === 'title' && this.#title.isOpen) this.#title = { ...this.#title, isOpen: false, isDone: true };
    if (!IN_LINE.has(name)) this.add(' ');
    const frame = this.#frames.pop() as Frame;
    if (!frame.isHeading || this.#frames[this.#frames.length - 1].isHeading) return;
    const section = this.#section;
    section.heading = proseOf(section.heading);
    if (name === 'h1') this.#firstHeading ??= section.heading;
  }

  add(text: string): void {
    const frame = this.#frames[this.#frames.length - 1];
    if (this.#banner.isOpen) this.#banner.text += text;
    if (this.#title.isOpen) this.#title.text += text;
    else if (this.#counts(frame) && !(frame.isHeading && LINK_SIGN.test(text) && text !== '#')) {
      this.#section[frame.isHeading ? 'heading' : 'text'] += frame.isCode
        ? text.replaceAll('{', BRACE)
        : text;
      if (this.#pendingId && /\S/.test(text)) this.#pendingId = '';
    }
  }

  finish(): DocumentText {
    const sections = this.#sections.map((section) => ({
      ...section,
      heading: section.heading.replace(/^# | #$/g, ''),
      text: proseOf(section.text),
    }));
    // The <title> mostly has the site's name too.
    const [title, banner] = [tidied(this.#title.text), tidied(this.#banner.text)];
    return {
      title: this.#firstHeading?.replace(/^# | #$/g, '') || (title.includes(banner) ? title : banner),
      sections,
      isNoindex: this.#isNoindex,
    };
  }

  #counts({ isSkipped, isMain }: Frame): boolean {
    return !isSkipped && (isMain || !this.#hasMain);
  }
}

function proseOf(text: string): string {
  return tidied(text.replace(TEMPLATE_TAG, ' ').replaceAll(BRACE, '{'));
}

function emptySection(): DocumentSection {
  return { anchor: '', heading: '', text: '' };
}
