// The one tokeniser, for documents, queries and snippets. It uses fixed tables, and no `Intl` or `\p{…}`, so that every
// runtime splits text alike, and none pays to set those up. A change here needs a new SEARCH_VERSION.

import { foldKey } from '../../key-helpers.ts';

/**
 * A name is several words that are joined, as in `os.path` or `C++`. A part lies inside a word, as `Element` does in
 * `getElementById`. Text without spaces gives grams of two characters and single ones, or of three.
 */
export type WordKind = 'plain' | 'name' | 'part' | 'pair' | 'triple' | 'emoji';
/** Words that follow each other have positions that do. Parts have `NO_POSITION`, and so have names, unless they end in a sign. */
export type WordVisitor = (start: number, end: number, kind: WordKind, position: number) => void;
export const NO_POSITION = -1;

/** Longer runs are data, such as base64. */
export const MAX_WORD = 64;

const [OTHER, SMALL, CAPITAL, DIGIT, PAIRED, TRIPLED, EMOJI] = [0, 1, 2, 3, 4, 5, 6];
const LONE_SURROGATE = /[\ud800-\udbff](?![\udc00-\udfff])|(?<![\ud800-\udbff])[\udc00-\udfff]/g;
const NEW_LINE = 10;
const IS_ASCII = /^[\0-~]*$/;
/** The soft hyphen, Arabic's stretching stroke, and other marks that only say how to draw the text. */
const INVISIBLE = /[\u00ad\u0640\u200e\u200f\u2060\ufeff]|[\ufe00-\ufe0f]/g;
const ASCII = Uint8Array.from({ length: 128 }, (_, code) =>
  code >= 97 && code <= 122
    ? SMALL
    : code >= 65 && code <= 90
      ? CAPITAL
      : code >= 48 && code <= 57
        ? DIGIT
        : OTHER,
);
/** Beyond ASCII: where each range starts, and what it holds. */
const RANGES = [
  [0x80, OTHER],
  [0xaa, SMALL],
  [0xab, OTHER],
  [0xb5, SMALL],
  [0xb6, OTHER],
  [0xba, SMALL],
  [0xbb, OTHER],
  [0xc0, SMALL],
  [0xd7, OTHER],
  [0xd8, SMALL],
  [0xf7, OTHER],
  [0xf8, SMALL],
  // The punctuation of Greek, Armenian, Hebrew, Arabic and Devanagari.
  [0x37e, OTHER],
  [0x37f, SMALL],
  [0x387, OTHER],
  [0x388, SMALL],
  [0x55a, OTHER],
  [0x560, SMALL],
  [0x589, OTHER],
  [0x591, SMALL],
  [0x5be, OTHER],
  [0x5bf, SMALL],
  [0x600, OTHER],
  [0x610, SMALL],
  [0x61b, OTHER],
  [0x620, SMALL],
  [0x66a, OTHER],
  [0x66e, SMALL],
  [0x6d4, OTHER],
  [0x6d5, SMALL],
  [0x964, OTHER],
  [0x966, SMALL],
  // Thai, Lao, Tibetan, Burmese, Ethiopic and Khmer.
  [0xe00, TRIPLED],
  [0xe3f, OTHER],
  [0xe40, TRIPLED],
  [0xe50, SMALL],
  [0xe5a, OTHER],
  [0xe80, TRIPLED],
  [0xf00, OTHER],
  [0xf20, SMALL],
  [0x1000, TRIPLED],
  [0x10a0, SMALL],
  [0x1360, OTHER],
  [0x1369, SMALL],
  [0x1780, TRIPLED],
  [0x17d4, OTHER],
  [0x17e0, SMALL],
  // Punctuation and symbols. Persian and Indic words have the two joiners inside them.
  [0x2000, OTHER],
  [0x200c, SMALL],
  [0x200e, OTHER],
  [0x231a, EMOJI],
  [0x2400, OTHER],
  [0x2600, EMOJI],
  [0x2768, OTHER],
  [0x2b50, EMOJI],
  [0x2b56, OTHER],
  [0x2c00, SMALL],
  [0x2e00, OTHER],
  // Chinese, Japanese and Korean.
  [0x3005, PAIRED],
  [0x3008, OTHER],
  [0x3040, PAIRED],
  [0x30fb, OTHER],
  [0x30fc, PAIRED],
  [0x3200, OTHER],
  [0x3400, PAIRED],
  [0xa000, SMALL],
  [0xac00, PAIRED],
  // Surrogates, of which `classAt` picks out the letters; then ligatures, and wide and narrow forms.
  [0xd800, OTHER],
  [0xf900, PAIRED],
  [0xfb00, SMALL],
  [0xfe00, OTHER],
  [0xfe70, SMALL],
  [0xfeff, OTHER],
  [0xff10, SMALL],
  [0xff1a, OTHER],
  [0xff21, SMALL],
  [0xff3b, OTHER],
  [0xff41, SMALL],
  [0xff5b, OTHER],
  [0xff66, PAIRED],
  [0xffe0, OTHER],
];

/** Text as it is cut into words: composed, with plain forms of characters such as ₂, and without invisible marks. */
export function normalised(text: string): string {
  if (IS_ASCII.test(text)) return text;
  // A footnote's number, or ™, is no part of the word before it.
  return text
    .replace(INVISIBLE, '')
    .replace(/(?<=[a-z]{3})[¹²³⁴-⁹]/g, ' $&')
    .replaceAll('™', ' ')
    .normalize('NFKC')
    .replaceAll('\u2010', '-');
}

/**
 * Visits each word of a normalised text, and gives the position after its last. A name comes before its parts. No phrase runs
 * over a line's end.
 */
export function eachWord(text: string, visit: WordVisitor, firstPosition = 0): number {
  const place = { at: 0, position: firstPosition };
  while (place.at < text.length) {
    const kind = classAt(text, place.at);
    if (kind === OTHER) place.position += Number(text.charCodeAt(place.at++) === NEW_LINE);
    else if (kind === EMOJI) visitEmoji(text, place, visit);
    else if (kind >= PAIRED) visitGrams(text, place, kind, visit);
    else visitName(text, place, visit);
  }
  return place.position;
}

/** The word in lower case, with its accents. */
export function formOf(word: string): string {
  return IS_ASCII.test(word)
    ? word.toLowerCase()
    : word.toLowerCase().replaceAll('’', "'").replaceAll('ς', 'σ').replace(LONE_SURROGATE, '\ufffd');
}

/** What a form is looked up by. It has no accents and no hyphens, so `wifi` is `Wi-Fi`. */
export function termOf(form: string): string {
  return foldKey(form.includes('-') ? form.replaceAll('-', '') : form);
}

export function hasDigit(word: string): boolean {
  return /\d/.test(word);
}

function classAt(text: string, at: number): number {
  if (at >= text.length) return OTHER;
  const code = text.charCodeAt(at);
  if (code < 128) return ASCII[code];
  if (code >= 0xd800 && code < 0xe000) {
    const high = code < 0xdc00 ? code : text.charCodeAt(at - 1);
    if (high === 0xd83c || high === 0xd83d || high === 0xd83e) return EMOJI;
    // Tags and private characters are no letters.
    return high < 0xd833 || (high >= 0xd840 && high < 0xd8c0) ? SMALL : OTHER;
  }
  let [low, high] = [0, RANGES.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (RANGES[middle][0] <= code) low = middle;
    else high = middle;
  }
  return RANGES[low][1];
}

function isInWord(text: string, at: number): boolean {
  const kind = classAt(text, at);
  return kind !== OTHER && kind < PAIRED;
}

function runEnd(text: string, start: number): number {
  let end = start;
  while (isInWord(text, end)) end++;
  return end;
}

/** The length of what joins the word that ends at `at` to another, or 0. */
function joinerAt(text: string, at: number): number {
  if (at >= text.length || text[at] === ' ') return 0;
  const mark = text[at];
  const length = (mark === '_' || mark === ':') && text[at + 1] === mark ? 2 : ".-_'’".includes(mark) ? 1 : 0;
  return length > 0 && isInWord(text, at + length) ? length : 0;
}

interface Place {
  at: number;
  position: number;
}

function visitName(text: string, place: Place, visit: WordVisitor): void {
  const start = place.at;
  const first = runEnd(text, start);
  let end = first;
  for (let joiner = joinerAt(text, end); joiner > 0; joiner = joinerAt(text, end))
    end = runEnd(text, end + joiner);
  const sign = text[end] === '#' ? 1 : text[end] === '+' && text[end + 1] === '+' ? 2 : 0;
  place.at = sign > 0 && !isInWord(text, end + sign) ? end + sign : end;
  if (place.at > first && place.at - start <= MAX_WORD)
    visit(start, place.at, 'name', place.at > end ? place.position : NO_POSITION);
  for (let at = start, to = first; ; to = runEnd(text, at)) {
    if (to - at <= MAX_WORD) visitRun(text, at, to, place.position, visit);
    place.position++;
    if (to === end) return;
    at = to + joinerAt(text, to);
  }
}

function visitRun(text: string, start: number, end: number, position: number, visit: WordVisitor): void {
  visit(start, end, 'plain', position);
  let from = start;
  for (let at = start + 1; at < end; at++) {
    if (!isAscii(text, at, CAPITAL)) continue;
    // The s of `URLs` starts no word, and nor does the D of `3D`.
    const isAfterCapitalOrDigit = isAscii(text, at - 1, CAPITAL) || isAscii(text, at - 1, DIGIT);
    const startsWord = isAfterCapitalOrDigit && at + 2 < end && isAscii(text, at + 1, SMALL);
    if (!isAscii(text, at - 1, SMALL) && !startsWord) continue;
    visit(from, at, 'part', NO_POSITION);
    from = at;
  }
  if (from > start) visit(from, end, 'part', NO_POSITION);
}

function isAscii(text: string, at: number, kind: number): boolean {
  const code = text.charCodeAt(at);
  return code < 128 && ASCII[code] === kind;
}

function visitGrams(text: string, place: Place, kind: number, visit: WordVisitor): void {
  let end = place.at;
  while (classAt(text, end) === kind) end++;
  for (; place.at < end; place.at++, place.position++) {
    const { at, position } = place;
    if (kind === TRIPLED) visit(at, Math.min(at + 3, end), 'triple', position);
    else {
      if (at + 1 < end) visit(at, at + 2, 'pair', position);
      visit(at, at + 1, 'pair', position);
    }
  }
}

/** A flag is two characters. A skin tone, or the joiner inside a family, is no word. */
function visitEmoji(text: string, place: Place, visit: WordVisitor): void {
  const { at } = place;
  const isFlag = (from: number): boolean => ((text.codePointAt(from) ?? 0) - 0x1f1e6) >>> 0 < 26;
  const point = text.codePointAt(at) as number;
  const end = at + (point <= 0xffff ? 1 : isFlag(at) && isFlag(at + 2) ? 4 : 2);
  place.at = end + Number(text[end] === '\u200d');
  if (point < 0x1f3fb || point > 0x1f3ff) visit(at, end, 'emoji', place.position++);
}
