// --content: a Markdown, YAML or TOML file as JSON. A parser is loaded when the first file needs it.

import { extname } from 'node:path';
import { fromUtf8 } from '../../../shared/bytes.ts';
import { printable } from '../../../shared/key.ts';
import { MiB, tooLarge } from '../../../shared/limits.ts';
import { once } from '../../../shared/once.ts';
import { inputError, type Place } from '../../rows/place.ts';
import { wholeValue } from '../json/value.ts';
import { type FrontMatter, frontMatterOf, refuseMissedFrontMatter } from './front-matter.ts';

export type ContentKind = 'markdown' | 'yaml' | 'toml';

const KINDS = new Map<string, ContentKind>([
  ['.md', 'markdown'],
  ['.markdown', 'markdown'],
  ['.mdx', 'markdown'],
  ['.yaml', 'yaml'],
  ['.yml', 'yaml'],
  ['.toml', 'toml'],
]);

/** Their parsers hold a whole file, in up to a few hundred times its size. */
const MAX_BYTES = { yaml: 16 * MiB, toml: 8 * MiB };

export function contentKindOf(name: string): ContentKind | undefined {
  return KINDS.get(extname(name).toLowerCase());
}

/** `text` has LF for its line ends, and starts at `start` in its file. */
export async function contentToJson(kind: ContentKind, text: string, start: Place): Promise<string> {
  if (kind !== 'markdown') return dataToJson(kind, text, start);
  const found = frontMatterOf(text, start);
  refuseMissedFrontMatter(text, found, start);
  if (!found) return `{"data":{},"body":${JSON.stringify(text)}}`;
  const data = await dataToJson(found.kind, found.text, found.start);
  if (data !== 'null' && !data.startsWith('{'))
    throw inputError(found.start, 'the front matter must be names with values, such as "title: Hello"');
  return `{"data":${data === 'null' ? '{}' : data},"body":${JSON.stringify(found.body)}}`;
}

const [yaml, toml] = [once(() => import('./yaml.ts')), once(() => import('./toml.ts'))];

async function dataToJson(kind: FrontMatter['kind'], text: string, start: Place): Promise<string> {
  if (kind !== 'json' && Buffer.byteLength(text) > MAX_BYTES[kind])
    throw tooLarge(
      `${printable(start.origin)}: the ${kind.toUpperCase()}`,
      Buffer.byteLength(text),
      MAX_BYTES[kind],
      'split it into several files, or convert it to JSON, which is streamed',
    );
  if (kind === 'yaml') return (await yaml()).yamlToJson(text, start);
  if (kind === 'toml') return (await toml()).tomlToJson(text, start);
  return text.trim() ? fromUtf8(wholeValue(Buffer.from(text), start).bytes) : 'null';
}
