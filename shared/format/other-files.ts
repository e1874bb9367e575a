// Names the files that turn up where an archive should be.
import { byteString } from '../bytes.ts';

/** How many of a file's first bytes `describeOtherFile` needs. */
export const SIGNATURE_BYTES = 256;

const SIGNATURES: [RegExp, string][] = [
  [
    /^version https:\/\/git-lfs/,
    'a Git LFS pointer; run `git lfs pull` before deploying it, or use the URL of the file itself',
  ],
  [
    /^<(!doctype html|html|head|body|meta|title|script|!--)/i,
    'an HTML page; many hosts send one for a missing file or to ask for a login, so check the path',
  ],
  [/^<(\?xml|Error>)/, "an XML document, such as a store's error message; check the path"],
  [/^\x1f\x8b\x08/, 'a gzip file; store the archive without compressing it again'],
  [/^\x28\xb5\x2f\xfd/, 'a zstd file; store the archive without compressing it again'],
  [/^PDSHEAD\0/, 'a head whose end is damaged or cut off; pack it or upload it again'],
  [/^PK\x03\x04/, 'a zip file; take the archive out of it'],
  [/^[{[][\t\n\r -~]{7}/, 'JSON text; `pds pack` makes an archive of it'],
];

/** What a file with these first bytes is, and what to do about it. Undefined if it may be an archive. */
export function describeOtherFile(start: Uint8Array): string | undefined {
  const text = byteString(start, 0, SIGNATURE_BYTES).replace(/^(\xef\xbb\xbf)?[\t\n\r ]*/, '');
  return SIGNATURES.find(([signature]) => signature.test(text))?.[1];
}
