// Makes keys from what a request has: a URL's path, or an IP address. `pack` makes the same ones with :url and :ip.
import { InputError } from './errors.ts';
import { printable } from './key.ts';

const IPV4 = /^(?:(?:0|[1-9]\d{0,2})\.){3}(?:0|[1-9]\d{0,2})$/;
/** An IPv4 address counts as the IPv6 address that starts so. */
const IPV4_START = 0xffffn << 32n;

/** The key that the Worker reads from this path: it is split at `/`, and each segment is percent-decoded once. */
export function keyOfPath(pathname: string): string[] {
  try {
    return pathname.replace(/^\//, '').split('/').map(decodeURIComponent);
  } catch {
    throw new InputError('the path is not percent-encoded UTF-8; write a literal % as %25', 'invalid_key');
  }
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
