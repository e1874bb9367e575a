// Makes a record into what the index needs of it: sections of text, and a boost.

import { SECTIONS } from '../../../shared/derived/search/postings.ts';
import { InputError } from '../../../shared/errors.ts';
import type { SearchSettings } from '../../../shared/format/search-settings.ts';
import { parseStored } from '../../../shared/json/parse.ts';
import { itemsAt } from '../../../shared/json/path.ts';
import { type EncodedKey, nameOfValue, printable } from '../../../shared/key.ts';
import { nearestAdvice } from '../../../shared/options.ts';
import { isNoindex } from '../../inputs/content/marks.ts';
import { bufferOf } from '../../rows/batch.ts';
import { type DocumentText, tidied } from './html.ts';
import { pageIn } from './page.ts';
import { PAGE_FIELD } from './settings.ts';

/** A longer text goes on in a further section, so that a snippet never needs much of it. */
const SECTION_LENGTH = 3000;
/** Of a page's title, its headings and its text. */
const PAGE_WEIGHTS = [1.5, 1, 1];
const MAX_TITLE_LENGTH = 300;
const MAX_NAMES = 200;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|[-\d][-+.\w]*/g;

export interface Section {
  anchor: string;
  heading: string;
  /** By slot. A field has one slot, and `@page` has three. */
  texts: string[];
  /** What a snippet is taken from. */
  shown: string;
}

export interface Document {
  key: EncodedKey;
  title: string;
  sections: Section[];
  boost: number;
}

export function slotWeightsOf({ fields }: SearchSettings): number[] {
  return fields.flatMap(({ name, weight }) =>
    name === PAGE_FIELD ? PAGE_WEIGHTS.map((share) => share * weight) : weight,
  );
}

export class DocumentMaker {
  readonly #settings: SearchSettings;
  /** The fields that no record has had yet, and some that records have had. */
  readonly #unseen: Set<string>;
  readonly #names = new Set<string>();
  #records = 0;

  constructor(settings: SearchSettings) {
    const { fields, boost } = settings;
    this.#settings = settings;
    this.#unseen = new Set([...fields.map(({ name }) => name), ...(boost ? [boost] : [])]);
  }

  /** Undefined if the record has no text to find, or asks not to be found. */
  make(key: EncodedKey, json: Uint8Array): Document | undefined {
    const { fields, boost } = this.#settings;
    const value = parsed(key, json, fields);
    this.#records++;
    if (this.#unseen.size > 0 && this.#names.size < MAX_NAMES)
      for (const name of namesIn(value)) this.#names.add(name);
    const page = fields.some(({ name }) => name === PAGE_FIELD) ? pageIn(value, key) : undefined;
    if (page) this.#unseen.delete(PAGE_FIELD);
    const sections: Section[] = [{ anchor: '', heading: '', texts: [], shown: '' }];
    let [slot, title] = [0, ''];
    for (const { name } of fields) {
      const isPage = name === PAGE_FIELD;
      const text = isPage
        ? (page?.title ?? '')
        : tidied(this.#itemsAt(value, name).filter(isText).join(', '));
      if (slot === 0) title = text;
      addText(sections, sections[0], slot, text, !isPage && (slot > 0 || fields.length === 1));
      if (isPage && page) addPage(sections, page, slot);
      slot += isPage ? PAGE_WEIGHTS.length : 1;
    }
    const number = boost ? Number(this.#itemsAt(value, boost).find(isText)) : 0;

    if (page?.isNoindex || isNoindex(value) || !sections.some(({ texts }) => texts.some(Boolean)))
      return undefined;
    if (sections.length > SECTIONS)
      throw new InputError(
        `${nameOfValue(key)} has over ${SECTIONS} sections to search; split it into several keys`,
      );
    return { key, title: cut(title), sections, boost: Number.isFinite(number) ? number : 0 };
  }

  /** A field that no record has is most likely misspelt. */
  checkFields(): void {
    const [field] = this.#unseen;
    if (field === undefined || this.#records === 0) return;
    if (field === PAGE_FIELD)
      throw new InputError(
        '--search @page found no page: pack Markdown with --content or HTML with --files, or give each value a `body` of Markdown or an `html`',
      );
    const advice =
      this.#names.size > 0 ? nearestAdvice(field, [...this.#names]) : 'the values are not objects';
    throw new InputError(`no record has the field ${printable(field)}, which search needs; ${advice}`);
  }

  #itemsAt(value: unknown, field: string): unknown[] {
    const items = itemsAt(value, field);
    if (items.length > 0) this.#unseen.delete(field);
    return items;
  }
}

function parsed(key: EncodedKey, json: Uint8Array, fields: SearchSettings['fields']): unknown {
  if (fields.every(({ name }) => name === PAGE_FIELD)) {
    // A site's pictures and videos are large, and needn't be parsed to see that they are no pages.
    const type = /^\{"type":"(\w+\/[^"]*)","(?:text|base64)":/.exec(
      bufferOf(json).toString('latin1', 0, 200),
    )?.[1];
    return type === undefined || /^text\/(html|markdown)/.test(type)
      ? parseStored(json, () => nameOfValue(key))
      : undefined;
  }
  // Parsing would round a long id, so that is made a string first.
  const text = bufferOf(json).toString('latin1');
  const exact = /[:,[] *-?\d{16}/.test(text)
    ? text.replace(STRING_OR_NUMBER, (token) => (/^-?\d{16,}$/.test(token) ? `"${token}"` : token))
    : text;
  return parseStored(exact === text ? json : Buffer.from(exact, 'latin1'), () => nameOfValue(key));
}

/** `slot` is that of its title. */
function addPage(sections: Section[], page: DocumentText, slot: number): void {
  for (const [i, { anchor, heading, text }] of page.sections.entries()) {
    // A first heading that repeats the title starts no section.
    const isTop = i === 0 || (i === 1 && heading === page.title);
    const section = isTop
      ? sections[0]
      : sections[sections.push({ anchor, heading: cut(heading), texts: [], shown: '' }) - 1];
    // A reference page may give a method's whole name, as in `Path.open`, only in its anchor.
    const isName = /\w\.[a-z_]/i.test(anchor) && !heading.includes(anchor);
    if (!isTop) section.texts[slot + 1] = isName ? `${heading} ${anchor}` : heading;
    addText(sections, section, slot + 2, text, true);
  }
}

function namesIn(value: unknown, levels = 2): string[] {
  if (typeof value !== 'object' || value === null || Array.isArray(value) || levels === 0) return [];
  return Object.entries(value).flatMap(([name, inner]) => [
    name,
    ...namesIn(inner, levels - 1).map((rest) => `${name}.${rest}`),
  ]);
}

function isText(item: unknown): item is string | number {
  return typeof item === 'string' || typeof item === 'number';
}

function addText(sections: Section[], first: Section, slot: number, text: string, isShown: boolean): void {
  for (let [at, section] = [0, first]; at < text.length; ) {
    const most = at + SECTION_LENGTH;
    const space = most < text.length ? text.lastIndexOf(' ', most) : text.length;
    const end =
      space > at + SECTION_LENGTH / 2 || space === text.length
        ? space
        : most - Number(/[\udc00-\udfff]/.test(text[most]));
    const part = text.slice(at, end).trim();
    section.texts[slot] = section.texts[slot] ? `${section.texts[slot]} ${part}` : part;
    if (isShown || text.length > MAX_TITLE_LENGTH) section.shown += (section.shown && ' · ') + part;
    at = end;
    if (at < text.length) section = sections[sections.push({ ...first, texts: [], shown: '' }) - 1];
  }
}

function cut(text: string): string {
  return text.length > MAX_TITLE_LENGTH
    ? `${text.slice(0, MAX_TITLE_LENGTH).replace(/[\ud800-\udbff]$/, '')}…`
    : text;
}
