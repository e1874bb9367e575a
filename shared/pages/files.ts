// The images and linked files that an archive holds for its pages. docs/format.md is the specification.
import { reservedFolder } from '../format/manifest.ts';
import type { EncodedKey } from '../key.ts';

const FOLDER = reservedFolder('files');
const NAME = /(?<=\/)[a-z\d-]{1,40}\.[\da-f]{16,24}\.[a-z\d-]{1,40}/g;
/** A file that was meant as a picture can't run as a page of the site. */
export const FILE_HEADERS = { 'content-security-policy': 'sandbox', 'x-content-type-options': 'nosniff' };
export const FILE_CACHE_CONTROL = 'public, max-age=31536000, immutable';

/** The folder of the files themselves. */
export const HELD_FILES = `${FOLDER}f\0`;

export function fileKeyOfName(name: string): EncodedKey {
  return `${HELD_FILES}${name}\0`;
}

/** How many records use the file. */
export function usesKeyOfName(name: string): EncodedKey {
  return `${FOLDER}n\0${name}\0`;
}

/** What may be such files' names, in a value's text or in a URL. */
export function fileNamesIn(text: string): string[] {
  return [...new Set(text.match(NAME))];
}

export function isFileName(name: string): boolean {
  return fileNamesIn(`/${name}`)[0] === name;
}
