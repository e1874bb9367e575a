// Users' text inside a command that we print, or write into their config.
import { printable } from './key.ts';

/** One word for a shell. Double quotes suit both sh and Windows, unless the word has what sh expands inside them. */
export function shellWord(text: string): string {
  const word = printable(text);
  if (/^[\p{L}\p{N}_@+=:,./-]+$/u.test(word)) return word;
  const isWindows = (globalThis as { process?: { platform: string } }).process?.platform === 'win32';
  if (isWindows || !/["$`\\!]/.test(word)) return `"${word.replaceAll('"', '\\"')}"`;
  return `'${word.replaceAll("'", "'\\''")}'`;
}
