// Makes a record into what the index needs of it: sections of text, and a boost.

import { WHOLE_RECORD } from '../../../shared/derived/search/postings.ts';
import {
  isShown,
  MAX_TITLE_LENGTH,
  shownWith,
  textIn,
  titleOf,
} from '../../../shared/derived/search/record-text.ts';
import { InputError } from '../../../shared/errors.ts';
import { PAGE_FIELD, type SearchSettings } from '../../../shared/format/search-settings.ts';
import { FieldReader, type Slot } from '../../../shared/json/field-reader.ts';
import { parseStored } from '../../../shared/json/parse.ts';
import { CHAR } from '../../../shared/json/scanner.ts';
import { type EncodedKey, nameOfValue, printable } from '../../../shared/key.ts';
import { isNoindex } from '../../inputs/content/marks.ts';
import { bufferOf } from '../../rows/batch.ts';
import type { DocumentText } from './html.ts';
import type { pageIn } from './page.ts';

/** A longer text goes on in a further section, so that a snippet never needs much of it. */
const SECTION_LENGTH = 3000;
/** Of a page's title, its headings and its text. */
const PAGE_WEIGHTS = [1.5, 1, 1];
/** A dense archive has every value of up to this size in its leaf. */
const SHORT_BYTES = 512;
const MARK_NAME = /^(data\.)?(noindex|robots)$/i;

export interface SectionText {
  text: string;
  /** A field has one slot, and `@page` has three. */
  slot: number;
  /** Whether it is a title or a heading. */
  isHeading: boolean;
  /** Whether it goes on from the text before, which was too long for its section. */
  goesOn: boolean;
}

export interface Section {
  anchor: string;
  heading: string;
  /** How many sections back its heading, or the record, began. */
  depth: number;
  texts: SectionText[];
  /** What a snippet is taken from. */
  shown: string;
}

export interface Document {
  key: EncodedKey;
  title: string;
  sections: Section[];
  boost: number;
  /** Whether the record can stand in for its card. */
  isShort: boolean;
}

export function slotWeightsOf({ fields }: SearchSettings): number[] {
  return fields.flatMap(({ name, weight }) =>
    name === PAGE_FIELD ? PAGE_WEIGHTS.map((share) => share * weight) : weight,
  );
}

export class DocumentMaker {
  readonly #reader: FieldReader;
  /** In the order of the settings. `@page` has none. */
  readonly #fields: (Slot | undefined)[];
  readonly #boost: Slot | undefined;
  readonly #hasPages: boolean;
  readonly #readPage: typeof pageIn | undefined;
  readonly #slots: Slot[];
  #hasSeenPage = false;
  #records = 0;
  /** Whether any record has had a member that could hide it, going by that many names. */
  #marks = { names: 0, areSeen: false };

  /** `readPage` is needed for `@page`. */
  constructor({ fields, boost }: SearchSettings, readPage?: typeof pageIn) {
    this.#readPage = readPage;
    const names = [...fields.map(({ name }) => name), ...(boost ? [boost] : [])].filter(
      (name) => name !== PAGE_FIELD,
    );
    this.#reader = new FieldReader(names);
    this.#slots = names.map((name) => this.#reader.slotOf(name));
    this.#fields = fields.map(({ name }) => this.#reader.slotOf(name));
    this.#boost = boost ? this.#reader.slotOf(boost) : undefined;
    this.#hasPages = this.#fields.includes(undefined);
  }

  /** Undefined if the record has no text to find, or asks not to be found. */
  make(key: EncodedKey, json: Uint8Array): Document | undefined {
    this.#records++;
    if (this.#slots.length > 0) this.#reader.read(json);
    const value = (this.#hasPages ? mayBePage(json) : this.#mayBeMarked(json))
      ? parseStored(json, () => nameOfValue(key))
      : undefined;
    const page = this.#readPage?.(value, key);
    this.#hasSeenPage ||= page !== undefined;
    if (page?.isNoindex || (value !== undefined && isNoindex(value))) return undefined;

    const sections: Section[] = [{ anchor: '', heading: '', depth: 0, texts: [], shown: '' }];
    let slot = 0;
    let pageSlot = 0;
    let title = '';
    for (const field of this.#fields) {
      const text = field ? textIn(field, json) : (page?.title ?? '');
      if (slot === 0) title = text;
      const isTitle = (slot === 0 || !field) && text.length <= MAX_TITLE_LENGTH;
      addText(sections, text, slot, isTitle, field ? isShown(text, slot, this.#fields.length) : !isTitle);
      if (!field) pageSlot = slot;
      slot += field ? 1 : PAGE_WEIGHTS.length;
    }
    if (page) addPage(sections, page, pageSlot);
    if (sections.every(({ texts }) => texts.length === 0)) return undefined;
    if (sections.length > WHOLE_RECORD)
      throw new InputError(
        `${nameOfValue(key)} has over ${WHOLE_RECORD} sections to search; split it into several keys`,
      );
    const boost = this.#boost ? Number.parseFloat(textIn(this.#boost, json)) : 0;
    return {
      key,
      title: titleOf(title),
      sections,
      boost: Number.isFinite(boost) ? boost : 0,
      isShort: !this.#hasPages && json.length <= SHORT_BYTES,
    };
  }

  /** A field that no record has is most likely misspelt. */
  checkFields(): void {
    if (this.#records === 0) return;
    if (this.#hasPages && !this.#hasSeenPage)
      throw new InputError(
        '--search @page found no page: pack Markdown with --content or HTML with --files, or give each value a `body` of Markdown or an `html`',
      );
    const unseen = this.#slots.find(({ isSeen }) => !isSeen);
    if (unseen)
      throw new InputError(
        `no record has the field ${printable(unseen.path)}, which search needs; ${this.#reader.adviceFor(unseen.path)}`,
      );
  }

  #mayBeMarked(json: Uint8Array): boolean {
    const { learnt } = this.#reader;
    if (learnt !== this.#marks.names && !this.#marks.areSeen)
      this.#marks = {
        names: learnt,
        areSeen: this.#reader.names?.some((name) => MARK_NAME.test(name)) ?? true,
      };
    return this.#marks.areSeen || json[0] !== CHAR.openBrace;
  }
}

/** A site's pictures and videos are large, and needn't be parsed to see that they are no pages. */
function mayBePage(json: Uint8Array): boolean {
  const type = /^\{"type":"(\w+\/[^"]*)","(?:text|base64)":/.exec(
    bufferOf(json).toString('latin1', 0, 200),
  )?.[1];
  return type === undefined || /^text\/(html|markdown)/.test(type);
}

/** `slot` is that of its title. */
function addPage(sections: Section[], page: DocumentText, slot: number): void {
  for (const [i, { anchor, heading, text }] of page.sections.entries()) {
    // A first heading that repeats the title starts no section.
    if (i > 1 || (i === 1 && heading !== page.title)) {
      sections.push({ anchor, heading: titleOf(heading), depth: 0, texts: [], shown: '' });
      addText(sections, heading, slot + 1, true, false);
      // A reference page may give a method's whole name, as in `Path.open`, only in its anchor.
      if (/\w\.[a-z_]/i.test(anchor) && !heading.includes(anchor))
        addText(sections, anchor, slot + 1, true, false);
    }
    addText(sections, text, slot + 2, false, true);
  }
}

/** It adds to the last section, and starts further ones where the text is too long. */
function addText(sections: Section[], text: string, slot: number, isHeading: boolean, shows: boolean): void {
  for (let at = 0; at < text.length; ) {
    const end = endOfPart(text, at);
    const section = sections[sections.length - 1];
    const part = text.slice(at, end);
    section.texts.push({ text: part, slot, isHeading, goesOn: at > 0 });
    if (shows) section.shown = shownWith(section.shown, part.trim());
    at = end;
    if (at < text.length) sections.push({ ...section, depth: section.depth + 1, texts: [], shown: '' });
  }
}

/** It cuts at a space or, in text without those, after a sentence or a clause. */
function endOfPart(text: string, at: number): number {
  const most = at + SECTION_LENGTH;
  if (most >= text.length) return text.length;
  const half = text.slice(most - SECTION_LENGTH / 2, most);
  const cut = Math.max(...Array.from(' \n。，、', (mark) => half.lastIndexOf(mark)));
  return cut >= 0 ? most - half.length + cut + 1 : most - Number(/[\udc00-\udfff]/.test(text[most]));
}
