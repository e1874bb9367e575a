// The one tokeniser, for documents, queries and snippets. It uses fixed tables, and no `Intl` or `\p{…}`, so that every
// runtime splits text alike, and none pays to set those up. A change here needs a new SEARCH_VERSION.

/** A plain word can have a stem. A name is several words that are joined, as in `os.path` or `C++`. */
export type WordKind = 'plain' | 'name' | 'gram';
export type WordVisitor = (start: number, end: number, kind: WordKind) => void;

/** Longer runs are data, such as base64. */
export const MAX_WORD = 64;

const [OTHER, SMALL, CAPITAL, DIGIT, PAIRED, TRIPLED] = [0, 1, 2, 3, 4, 5];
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

/** Visits each word. A name comes before its parts. Text without spaces gives its characters in overlapping runs. */
export function eachWord(text: string, visit: WordVisitor): void {
  for (let at = 0; at < text.length; ) {
    const kind = classAt(text, at);
    if (kind === OTHER) at++;
    else at = kind >= PAIRED ? visitGrams(text, at, kind, visit) : visitName(text, at, visit);
  }
}

/** The word in lower case, with its accents. */
export function formOf(word: string): string {
  return /^[ -~]*$/.test(word)
    ? word.toLowerCase()
    : word.normalize('NFKC').toLowerCase().replaceAll('’', "'").replaceAll('ς', 'σ');
}

export function hasDigit(word: string): boolean {
  return /\d/.test(word);
}

function classAt(text: string, at: number): number {
  const code = text.charCodeAt(at);
  if (code < 128) return ASCII[code];
  if (!(code >= 128)) return OTHER;
  if (code >= 0xd800 && code < 0xe000) {
    const high = code < 0xdc00 ? code : text.charCodeAt(at - 1);
    // Emoji, tags and private characters are no letters.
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
  const mark = text[at];
  if (mark === ' ' || mark === undefined) return 0;
  const length = (mark === '_' || mark === ':') && text[at + 1] === mark ? 2 : ".-_'’".includes(mark) ? 1 : 0;
  return length > 0 && isInWord(text, at + length) ? length : 0;
}

/** Gives where it ended. */
function visitName(text: string, start: number, visit: WordVisitor): number {
  const first = runEnd(text, start);
  let end = first;
  for (let joiner = joinerAt(text, end); joiner > 0; joiner = joinerAt(text, end))
    end = runEnd(text, end + joiner);
  const sign = text[end] === '#' ? 1 : text.startsWith('++', end) ? 2 : 0;
  const last = sign > 0 && !isInWord(text, end + sign) ? end + sign : end;
  if (last > first && last - start <= MAX_WORD) visit(start, last, 'name');
  for (let at = start, to = first; ; to = runEnd(text, at)) {
    if (to - at <= MAX_WORD) visitRun(text, at, to, visit);
    if (to === end) return last;
    at = to + joinerAt(text, to);
  }
}

/** `getElementById` and `HTMLElement` are names too. */
function visitRun(text: string, start: number, end: number, visit: WordVisitor): void {
  let from = start;
  for (let at = start + 1; at < end; at++) {
    if (ASCII[text.charCodeAt(at)] !== CAPITAL) continue;
    const before = ASCII[text.charCodeAt(at - 1)];
    // The s of `URLs` starts no word.
    const startsWord = before === CAPITAL && at + 2 < end && ASCII[text.charCodeAt(at + 1)] === SMALL;
    if (before !== SMALL && !startsWord) continue;
    if (from === start) visit(start, end, 'plain');
    visit(from, at, 'plain');
    from = at;
  }
  visit(from, end, 'plain');
}

function visitGrams(text: string, start: number, kind: number, visit: WordVisitor): number {
  let end = start;
  while (classAt(text, end) === kind) end++;
  for (let at = start; at < end; at++) {
    if (kind === TRIPLED) visit(at, Math.min(at + 3, end), 'gram');
    else {
      if (at + 1 < end) visit(at, at + 2, 'gram');
      visit(at, at + 1, 'gram');
    }
  }
  return end;
}
