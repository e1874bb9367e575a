// Respaces checked JSON text without parsing it, so digits, escapes and member order survive.
import { CHAR, isSpace } from './scanner.ts';

/** The closing quote is optional, for text that was cut short. */
const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"?/.source;
const TOKEN = new RegExp(`${STRING}|\\{\\s*\\}|\\[\\s*\\]|[{}[\\],:]|\\s+`, 'g');
/** Deeper levels keep this indent, so that the output stays proportional to the input. */
const MAX_INDENT = 32;

/** Drops the whitespace between tokens and, if asked, writes null for NaN and Infinity. */
export function compact(json: Uint8Array, nullForNonFinite = false): Uint8Array {
  // "null" is one byte longer than "NaN".
  const out = new Uint8Array(nullForNonFinite ? Math.ceil((json.length * 4) / 3) : json.length);
  let length = 0;
  for (let at = 0; at < json.length; ) {
    const byte = json[at++];
    if (byte === CHAR.quote) {
      out[length++] = byte;
      for (; json[at] !== CHAR.quote; out[length++] = json[at++]) {
        if (json[at] === CHAR.backslash) out[length++] = json[at++];
      }
      out[length++] = json[at++];
    } else if (nullForNonFinite && (byte === 0x4e || byte === 0x49)) {
      if (out[length - 1] === CHAR.minus) length--;
      at += (byte === 0x4e ? 'NaN' : 'Infinity').length - 1;
      for (const letter of 'null') out[length++] = letter.charCodeAt(0);
    } else if (!isSpace(byte)) out[length++] = byte;
  }
  return out.subarray(0, length);
}

/** Lays JSON out as `JSON.stringify(value, null, 2)` would. */
export function pretty(json: string): string {
  let depth = 0;
  const newLine = (): string => `\n${'  '.repeat(Math.min(Math.max(depth, 0), MAX_INDENT))}`;
  return json.replace(TOKEN, (token) => {
    if (token === '{' || token === '[') depth++;
    if (token === '}' || token === ']') depth--;
    if (token === '{' || token === '[' || token === ',') return token + newLine();
    if (token === '}' || token === ']') return newLine() + token;
    if (token === ':') return ': ';
    return token[0] === '"' ? token : token.replace(/\s+/g, '');
  });
}
