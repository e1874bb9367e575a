// The text of an HTML page, by section. Markup, scripts and navigation are left out.
import { Parser } from 'htmlparser2';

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
  'script style template svg noscript nav footer aside select textarea button iframe object dialog'.split(
    ' ',
  ),
);
const NOT_TEXT_ROLES = new Set(['navigation', 'search', 'banner', 'contentinfo', 'complementary']);
const IN_LINE = new Set(
  'a abbr b bdi bdo cite code data del dfn em i ins kbd mark q s samp small span strong sub sup time u var wbr'.split(
    ' ',
  ),
);
/** The sign beside a heading that links to it. */
const LINK_SIGN = /^[¶#§🔗]$/u;

interface Frame {
  isSkipped: boolean;
  isMain: boolean;
  isInArticle: boolean;
  isHeading: boolean;
  isInHeader: boolean;
}

/** `slugOf` makes an anchor for a heading that has no id. */
export function textOfHtml(html: string, slugOf?: (heading: string) => string): DocumentText {
  const reader = new PageReader(slugOf);
  new Parser({
    onopentag: (name, attributes) => reader.open(name, attributes),
    onclosetag: (name) => reader.close(name),
    ontext: (text) => reader.add(text),
  }).end(html);
  return reader.finish();
}

class PageReader {
  readonly #slugOf: ((heading: string) => string) | undefined;
  readonly #frames: Frame[] = [
    { isSkipped: false, isMain: false, isInArticle: false, isHeading: false, isInHeader: false },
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

  constructor(slugOf: ((heading: string) => string) | undefined) {
    this.#slugOf = slugOf;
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
      (name === 'header' && !parent.isInArticle) ||
      'data-pds-ignore' in attributes ||
      ('hidden' in attributes && attributes.hidden !== 'until-found');
    const frame = {
      isSkipped,
      isMain: parent.isMain || isMain,
      isInArticle: parent.isInArticle || isMain || name === 'article',
      isHeading: parent.isHeading,
      isInHeader: parent.isInHeader || (name === 'header' && !parent.isSkipped && !parent.isInArticle),
    };
    this.#frames.push(frame);
    if (!this.#counts(frame)) return;
    // A term with an id is how reference pages name what they describe.
    if (!parent.isHeading && (/^h[1-6]$/.test(name) || (name === 'dt' && id))) {
      frame.isHeading = true;
      this.#sections.push({ anchor: id ?? (this.#slugOf ? '' : this.#pendingId), heading: '', text: '' });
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
    section.heading = tidied(section.heading);
    // Every heading takes its slug, or a later one of the same name would get the wrong number.
    const slug = this.#slugOf?.(section.heading) ?? '';
    section.anchor ||= slug;
    if (name === 'h1') this.#firstHeading ??= section.heading;
  }

  add(text: string): void {
    const frame = this.#frames[this.#frames.length - 1];
    if (this.#banner.isOpen) this.#banner.text += text;
    if (this.#title.isOpen) this.#title.text += text;
    else if (this.#counts(frame) && !(frame.isHeading && LINK_SIGN.test(text) && text !== '#')) {
      this.#section[frame.isHeading ? 'heading' : 'text'] += text;
      if (this.#pendingId && /\S/.test(text)) this.#pendingId = '';
    }
  }

  finish(): DocumentText {
    const sections = this.#sections.map((section) => ({
      ...section,
      heading: section.heading.replace(/^# | #$/g, ''),
      text: tidied(section.text),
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

function emptySection(): DocumentSection {
  return { anchor: '', heading: '', text: '' };
}

export function tidied(text: string): string {
  return text.replace(/\s{2,}|[^\S ]/g, ' ').trim();
}
