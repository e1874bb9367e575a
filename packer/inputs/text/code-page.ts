// Finds the legacy encoding of text that isn't UTF-8, such as a CSV from Excel, or shows why it can't.
import { isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import type Chardet from 'chardet';
import { notUtf8 } from '../../../shared/json/scanner.ts';
import { formatPlace, inputError, type Place, placeAfter, quote } from '../../rows/place.ts';
import { ENCODING_HINT, firstNonUtf8 } from './utf8.ts';

/** What Windows saves around the world, commonest first, each with chardet's other name for it. */
const USUAL: Record<string, string> = {
  'windows-1252': 'iso-8859-1',
  'windows-1250': 'iso-8859-2',
  'windows-1254': 'iso-8859-9',
  'windows-1257': '',
  'windows-1251': '',
  'windows-1253': 'iso-8859-7',
  'windows-1255': 'iso-8859-8',
  'windows-1256': '',
  'windows-874': '',
  shift_jis: '',
  gb18030: '',
  big5: '',
  'euc-kr': '',
  'euc-jp': '',
  'koi8-r': '',
  'iso-8859-2': '',
};
/** chardet doesn't know these, so they are only ever suggested. */
const RARE = ['macintosh', 'ibm866'];

/** With fewer different words than this, chardet's ratings are noise. */
const ENOUGH_WORDS = 100;
const MAX_WORDS = 2000;
/** chardet is sure when it rates one candidate this many times higher than any that reads differently. */
const SURE_LEAD = 1.75;
/** Real text has some words that look odd. A candidate may have this share of them, and this much above the best. */
const ODD_SHARE = { most: 0.2, aboveBest: 0.03 };

/** Bytes between the marks that no legacy encoding uses inside a character, with at least one above ASCII. */
const WORD = /(?<![^\0-\x2f\x3a-\x3f])[^\0-\x2f\x3a-\x3f\x80-\xff]*[\x80-\xff][^\0-\x2f\x3a-\x3f]*/g;
/** What a wrong code page makes of a word. */
const ODD = new RegExp(
  [
    /[\ufffd\p{Cc}\p{Co}\p{Cn}\uff61-\uff9f]/u,
    /\p{Ll}(?![A-Z])\p{Lu}|(?![a-z])\p{Ll}\p{Lu}/u,
    /\p{L}(?![\0-\x7f’‘´·–—…・、。「」（）\u05be\u05f3\u05f4\u200c-\u200f\u00ad])[\p{S}\p{P}\p{No}]\p{L}/u,
    /^[£¥¢§¶¤¦¨¯¸˙˝ˇ˘˛\p{No}]\p{L}|[ªº]\p{Ll}/u,
    /\p{sc=Latin}(?![\p{sc=Latin}\p{sc=Common}])\p{L}|(?![\p{sc=Latin}\p{sc=Common}])\p{L}\p{sc=Latin}/u,
    /\p{sc=Latin}[^\P{M}\p{sc=Inherited}]|[^\P{M}\p{sc=Inherited}]\p{sc=Latin}/u,
    /\p{sc=Latin}[\u064b-\u065f\u0670]|[\u064b-\u065f\u0670]\p{sc=Latin}|\p{sc=Latin}[\u0e50-\u0e59]|[\u0e50-\u0e59]\p{sc=Latin}/u,
    /(?:(?![a-zA-Z])\p{sc=Latin}){5}/u,
    /^\P{L}*\p{Lu}\P{L}*$/u,
    /^[\p{sc=Thai}\p{sc=Cyrillic}\u2500-\u25ff]\d+$/u,
  ]
    .map(({ source }) => source)
    .join('|'),
  'u',
);

/** The bytes of a sign or a unit in Windows-1252, such as £5, €, © or °C. Other encodings make a stray letter of them. */
const SIGN =
  /^(\d*[\x80\x96\x97\x99\xa2\xa3\xa5\xa7\xa9\xae\xb0\xb1\xbd][\dkmM]*|\d*\xb0[CF]|\d*[ck]?m[\xb2\xb3]|\d*\xb5[gms])$/;

/** Kana beside kana or kanji. The bytes that Shift JIS has for those are rare hanzi, or marks, in any other encoding. */
const JAPANESE = /[\p{sc=Han}\u3041-\u30fc][\u3041-\u30fc]/u;

export interface CodePage {
  encoding: string;
  /** Other candidates that read the sample alike. The rest of the file must not tell them apart. */
  twins: string[];
  warning: string;
}

/** `sample` starts at `start`, and holds the file's first bytes that aren't UTF-8. */
export function detectCodePage(sample: Buffer, start: Place): CodePage {
  const words = wordsIn(sample);
  const at = firstNonUtf8(sample);
  const place = placeAfter(start, sample.subarray(0, at));
  const refusal = (advice: string): Error => inputError(place, `${notUtf8(sample[at])}; ${advice}`);
  if (isPartlyUtf8(sample))
    throw refusal('other lines are, so the file mixes encodings or is damaged; mend this line');

  const candidates = readable(Object.keys(USUAL), words);
  if (candidates.length === 0) {
    const rare = readable(RARE, words);
    throw refusal(rare.length > 0 ? choicesAmong(rare, words) : ENCODING_HINT);
  }
  const rating = ratingsOf(words);
  const isEnough = words.length >= ENOUGH_WORDS;
  if (isEnough) candidates.sort((a, b) => rating(b) - rating(a));
  const [encoding, ...others] = candidates;
  const twins = others.filter((other) =>
    words.every((word) => decode(word, other) === decode(word, encoding)),
  );
  const rivals = others.filter((other) => !twins.includes(other));
  const leads = (rival: string): boolean => rating(encoding) > SURE_LEAD * rating(rival);
  const agreed =
    rivals.length === 0 && (twins.length > 0 || (encoding === 'shift_jis' && words.some(isJapanese)));
  if (!agreed && !(isEnough && rating(encoding) > 0 && rivals.every(leads)))
    throw refusal(choicesAmong(candidates, words));
  return {
    encoding,
    twins: twins.filter((twin) => !(isEnough && leads(twin))),
    warning: `${formatPlace(place)}: this is not UTF-8, and was read as ${encoding}, which gives ${quote(decode(tellingWord([encoding, ...Object.keys(USUAL)], words), encoding))}; --encoding names the encoding`,
  };
}

/** Throws if later text shows that the sample didn't settle the encoding. */
export function checkCodePage({ encoding, twins }: CodePage, text: Buffer, start: Place): void {
  const words = twins.length > 0 ? wordsIn(text, Infinity) : [];
  const rivals = twins.filter((twin) => words.some((word) => decode(word, twin) !== decode(word, encoding)));
  const candidates = rivals.length > 0 ? readable([encoding, ...rivals], words) : [encoding];
  const place = { ...start, column: 0 };
  if (candidates.join() !== encoding)
    throw inputError(
      place,
      `at or after this line, the encoding is in doubt; ${choicesAmong([encoding, ...rivals], words)}`,
    );
  if (isPartlyUtf8(text))
    throw inputError(place, `at or after this line there is UTF-8, but earlier lines are ${encoding}`);
}

function wordsIn(text: Buffer, most = MAX_WORDS): Buffer[] {
  return [...new Set(text.toString('latin1').match(WORD))]
    .slice(0, most)
    .map((word) => Buffer.from(word, 'latin1'));
}

/** Whether whole lines are UTF-8. Short lines of a multi-byte encoding can be so by chance. */
function isPartlyUtf8(text: Buffer): boolean {
  const lines = text
    .toString('latin1')
    .split('\n')
    .filter((line) => /[\x80-\xff]/.test(line));
  const valid = lines.filter((line) => isUtf8(Buffer.from(line, 'latin1')));
  return (
    valid.length > lines.length / 3 ||
    valid.some((line) => /[a-z]([\xc3-\xc5]|\xe2\x80)[\x80-\xbf][a-z\W]/.test(`${line} `))
  );
}

/** The encodings in which the words look like words. */
function readable(encodings: string[], words: Buffer[]): string[] {
  const japanese = new Set(words.filter(isJapanese));
  const isOdd = (word: Buffer, encoding: string): boolean =>
    japanese.has(word)
      ? encoding !== 'shift_jis'
      : SIGN.test(word.toString('latin1'))
        ? decode(word, encoding) !== decode(word, 'windows-1252')
        : ODD.test(decode(word, encoding));
  const shares = encodings.map(
    (encoding) => words.filter((word) => isOdd(word, encoding)).length / words.length,
  );
  const most = Math.min(ODD_SHARE.most, Math.min(...shares) + ODD_SHARE.aboveBest);
  return encodings.filter((_, i) => shares[i] <= most);
}

function isJapanese(word: Buffer): boolean {
  const text = decode(word, 'shift_jis');
  return JAPANESE.test(text) && !/[\ufffd\p{Co}\uff61-\uff9f]/u.test(text);
}

function ratingsOf(words: Buffer[]): (encoding: string) => number {
  // Few inputs need it, and every command would pay for loading it.
  const chardet: typeof Chardet = createRequire(import.meta.url)('chardet');
  const matches = chardet.analyse(
    Buffer.from(words.map((word) => word.toString('latin1')).join(' '), 'latin1'),
  );
  return (encoding) =>
    matches.find(({ name }) => [encoding, USUAL[encoding]].includes(name.toLowerCase()))?.confidence ?? 0;
}

/** The word that tells most of the candidates apart. */
function tellingWord(candidates: string[], words: Buffer[]): Buffer {
  const counts = words.map((word) => new Set(candidates.map((encoding) => decode(word, encoding))).size);
  return words[counts.indexOf(counts.reduce((a, b) => Math.max(a, b)))];
}

function choicesAmong(candidates: string[], words: Buffer[]): string {
  const word = tellingWord(candidates, words);
  const telling = candidates.map((encoding) => decode(word, encoding));
  const choices = telling.flatMap((word, i) =>
    telling.indexOf(word) === i ? [`\n  ${quote(word)} with --encoding ${candidates[i]}`] : [],
  );
  return `save the file as UTF-8, or name the encoding in which this word is right:${choices.join('')}`;
}

const decoders = new Map<string, TextDecoder>();

function decode(bytes: Buffer, encoding: string): string {
  const decoder = decoders.get(encoding) ?? new TextDecoder(encoding);
  decoders.set(encoding, decoder);
  // Without `stream`, some versions of Node read windows-1252 as Latin-1.
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}
