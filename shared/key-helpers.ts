// Makes keys from what a request has: a path, a name, a number or an IP address. `pack` makes the same ones with :url,
// :fold, :number and :ip. Archives hold these keys, so what a function here gives must never change.
import { InputError } from './errors.ts';
import { printable } from './key.ts';

const IPV4 = /^(?:(?:0|[1-9]\d{0,2})\.){3}(?:0|[1-9]\d{0,2})$/;
/** An IPv4 address counts as the IPv6 address that starts so. */
const IPV4_START = 0xffffn << 32n;

/** The accents of Latin, Greek and Cyrillic, and the vowel points of Hebrew and Arabic. Other scripts' marks are letters. */
const ACCENTS = /[\u0300-\u036f\u0591-\u05bd\u05bf\u05c1\u05c2\u05c4\u05c5\u05c7\u064b-\u065f\u0670]/g;
/** Small letters that have no accent to take off, and apostrophes, as people type them on an English keyboard. */
const PLAIN_FORMS: Record<string, string> = {
  ß: 'ss',
  æ: 'ae',
  œ: 'oe',
  þ: 'th',
  ð: 'd',
  đ: 'd',
  ħ: 'h',
  ı: 'i',
  ł: 'l',
  ŋ: 'n',
  ø: 'o',
  ŧ: 't',
  ə: 'e',
  ς: 'σ',
  '‘': "'",
  '’': "'",
  ʻ: "'",
  ʼ: "'",
};
const SIGN_BIT = 1n << 63n;

/** The key that the Worker reads from this path: it is split at `/`, and each segment is percent-decoded once. */
export function keyOfPath(pathname: string): string[] {
  try {
    return pathname.replace(/^\//, '').split('/').map(decodeURIComponent);
  } catch {
    throw new InputError('the path is not percent-encoded UTF-8; write a literal % as %25', 'invalid_key');
  }
}

/** A segment with its escapes, such as `%20`, decoded. One that isn't percent-encoded UTF-8 stays as it is. */
export function decodedIfPossible(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

/** The text in lower case and without accents, so that `São` and `sao` make the same segment. */
export function foldKey(text: string): string {
  if (typeof text !== 'string')
    throw new InputError(`foldKey takes a string, not ${typeof text}`, 'invalid_key');
  if (/^[ -~]*$/.test(text)) return text.toLowerCase();
  return text
    .normalize('NFKD')
    .toLowerCase()
    .replace(ACCENTS, '')
    .replace(/[^ -~]/g, (letter) => PLAIN_FORMS[letter] ?? letter)
    .normalize();
}

/** Any finite number as 16 hex digits, which sort as the numbers do. */
export function numberKey(number: number): string {
  if (!Number.isFinite(number)) {
    const shown = typeof number === 'number' ? number : `a value of the type ${typeof number}`;
    throw new InputError(`numberKey takes a finite number, not ${shown}`, 'invalid_key');
  }
  const view = new DataView(new ArrayBuffer(8));
  view.setFloat64(0, Math.abs(number));
  // A double's bits sort as its size does. Positive numbers go above the middle, and negative ones mirror them below it.
  const size = view.getBigUint64(0);
  return (number < 0 ? SIGN_BIT - 1n - size : SIGN_BIT + size).toString(16).padStart(16, '0');
}

/** An address, or the first one of a CIDR block, as 32 hex digits. Those sort as the addresses do. */
export function ipKey(address: string): string {
  const [, host = '', length] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(String(address).trim()) ?? [];
  const isIpv4 = IPV4.test(host);
  const number = isIpv4 ? ipv4Of(host) : ipv6Of(host);
  const hostBits = length === undefined ? 0 : (isIpv4 ? 32 : 128) - Number(length);
  if (number === undefined || hostBits < 0) {
    const shown = printable(JSON.stringify(String(address).slice(0, 60)));
    throw new InputError(`${shown} is not an IP address such as 192.0.2.1 or 2001:db8::/32`, 'invalid_key');
  }
  return ((number >> BigInt(hostBits)) << BigInt(hostBits)).toString(16).padStart(32, '0');
}

function ipv4Of(text: string): bigint | undefined {
  const bytes = text.split('.').map(Number);
  if (bytes.some((byte) => byte > 255)) return undefined;
  return IPV4_START + BigInt(bytes.reduce((sum, byte) => 256 * sum + byte));
}

/** The URL parser checks the address, and writes it as groups of hex digits. */
function ipv6Of(text: string): bigint | undefined {
  const url = `http://[${text}]`;
  if (!/^[\da-f:.]+$/i.test(text) || !URL.canParse(url)) return undefined;
  const halves = new URL(url).hostname.slice(1, -1).split('::');
  const [before, after = []] = halves.map((half) => half.split(':').filter(Boolean));
  const groups = [...before, ...new Array(8 - before.length - after.length).fill('0'), ...after];
  return BigInt(`0x${groups.map((group) => group.padStart(4, '0')).join('')}`);
}
