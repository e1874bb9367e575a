import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { mix } from '../../scripts/support/data.ts';
import { ROOT } from './files.ts';

/** Seeded bytes that don't compress, as those of a photo or a font don't. */
export function randomBytes(length, seed = 0) {
  const words = Uint32Array.from({ length: Math.ceil(length / 4) }, (_, i) => mix(mix(seed + 1) + i));
  return Buffer.from(words.buffer, 0, length);
}

const HTML = 'text/html; charset=utf-8';
const PLAIN = 'text/plain; charset=utf-8';

/** Each file's bytes, and the type that it must be served with. */
export const SITE = {
  'index.html': [
    '<!doctype html><link rel="icon" href="data:,"><link rel="stylesheet" href="css/a b.css?v=2"><script type="module" src="/app.mjs"></script><h1>Café</h1><img src="img/é.png">',
    HTML,
  ],
  '404.html': ['<h1>Lost</h1>', HTML],
  'about.html': ['\ufeff<p>About\r\n"us"\t\\ \u2028 😀\x7f\x0c\r', HTML],
  'de/404.html': ['<h1>Verloren</h1>', HTML],
  'docs/index.html': ['<p>Docs', HTML],
  'docs/latin.html': [Buffer.from('<meta charset="windows-1252">Café', 'latin1'), 'text/html'],
  'docs/wide.txt': [Buffer.from('\ufeffwide', 'utf16le'), 'text/plain'],
  'docs/unmarked.txt': [Buffer.from('wide', 'utf16le'), 'text/plain'],
  'css/a b.css': ['h1{color:rgb(1,2,3)}', 'text/css; charset=utf-8'],
  'app.mjs': ["document.title = 'ran'", 'text/javascript; charset=utf-8'],
  'data.json': ['{ "kept": 1.50 }\n', 'application/json; charset=utf-8'],
  'img/é.png': [readFileSync(join(ROOT, 'docs/explorer.png')), 'image/png'],
  'img/LOGO.SVG': ['<svg xmlns="http://www.w3.org/2000/svg"/>', 'image/svg+xml; charset=utf-8'],
  'font.woff2': [randomBytes(40_001), 'font/woff2'],
  'backup.json.gz': [Buffer.from('1f8b0800', 'hex'), 'application/gzip'],
  'book.zip': [Buffer.from('504b0304', 'hex'), 'application/zip'],
  'empty.txt': ['', PLAIN],
  blob: [randomBytes(302), 'application/octet-stream'],
  json: ['a name, not an extension', PLAIN],
  '.well-known/security.txt': ['Contact', PLAIN],
  'odd/100% a+b&c=d?#;[1].txt': ['marks', PLAIN],
  'odd/%2e%2e': ['escapes', PLAIN],
  'odd/back\\slash"\n.txt': ['breaks', PLAIN],
  'odd/CON': ['upper', PLAIN],
  'odd/con': ['lower', PLAIN],
  'odd/a~1': ['tilde', PLAIN],
  'odd/日本語 😀/index.html': ['far', HTML],
  [`odd/${'n'.repeat(251)}.txt`]: ['long', PLAIN],
};

export const SITE_FILES = Object.fromEntries(Object.entries(SITE).map(([name, [bytes]]) => [name, bytes]));

export const urlPathOf = (name) => `/${name.split('/').map(encodeURIComponent).join('/')}`;
