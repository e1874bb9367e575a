import { join } from 'node:path';
import { pack } from '../../packer/index.ts';
import { formatKey } from '../../shared/key.ts';
import { contentsOf, folderOf } from './files.ts';

/** Each key's stored text, by the key as people type it. */
export async function textsOf(location) {
  return Object.fromEntries((await contentsOf(location)).map(([key, text]) => [formatKey(key), text]));
}

/** Packs a folder of these files, or only those named in `inputs`. */
export async function packed(files, options, inputs = ['.']) {
  const folder = folderOf(files);
  const paths = inputs.map((name) => join(folder, name));
  const summary = await pack(paths, join(folderOf(), 'a.pds'), options);
  return { ...summary, texts: await textsOf(summary.output) };
}

export const packedFile = (name, content, options) => packed({ [name]: content }, options, [name]);

export const jsonLines = (records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');

const crlf = (text) => text.replaceAll('\n', '\r\n');

/** The ways in which Windows and its editors save text. */
export const WINDOWS = {
  'CR LF': crlf,
  'a byte-order mark': (text) => `\ufeff${crlf(text)}`,
  'UTF-16': (text) => Buffer.from(`\ufeff${crlf(text)}`, 'utf16le'),
  'big-endian UTF-16': (text) => Buffer.from(`\ufeff${crlf(text)}`, 'utf16le').swap16(),
};

/** An input for each flag that reads content or records, with the keys that it gives. */
export const SAMPLES = {
  Markdown: [
    'a.md',
    '---\ntitle: Café\nnote: |\n  one\n  two\n---\n# Crème\n\nText\n',
    { content: true },
    ['a'],
  ],
  'TOML front matter': ['a.md', '+++\ntitle = "Café"\n+++\nText\n', { content: true }, ['a']],
  YAML: ['a.yaml', '# note\nname: Café\nlist:\n  - 1.50\n  - "two\n    lines"\n', { content: true }, ['a']],
  TOML: ['a.toml', 'name = """\nCafé\ncrème"""\n[[list]]\nprice = 1.50\n', { content: true }, ['a']],
  '--records': [
    'a.json',
    '{\n "data": {\n  "items": [\n   {"id": "é"}\n  ]\n }\n}\n',
    { records: 'data.items', key: 'id' },
    ['é'],
  ],
  '--columns, --value and :path': [
    'a.csv',
    '/café/a/,/b\n/c,"/d,e"\n',
    { columns: 'from,to', key: 'from:path', value: 'to' },
    ['c', 'café/a'],
  ],
  '--index, :lower and :pad': [
    'a.csv',
    'id,name\n7,Café\n',
    { key: 'id:pad3', index: 'name=name:lower' },
    ['007', 'name/café'],
  ],
  collect: ['a.jsonl', '{"id":"é","n":1}\n{"id":"é","n":2}\n', { key: 'id', onDuplicate: 'collect' }, ['é']],
  '--format kv': ['a.json', '[\n {"key": "é", "value": "{\\"n\\": 1}"}\n]\n', { format: 'kv' }, ['é']],
};
