// --content: a Markdown, YAML or TOML file as JSON. A parser is loaded when the first file needs it.
import { extname } from 'node:path';
import { fromUtf8 } from '../../../shared/bytes.ts';
import { inputError, type Place } from '../../rows/place.ts';
import { wholeValue } from '../json/value.ts';
import { type FrontMatter, frontMatterOf, missedFrontMatter } from './front-matter.ts';

export type ContentKind = 'markdown' | 'yaml' | 'toml';

const KINDS = new Map<string, ContentKind>([
  ['.md', 'markdown'],
  ['.markdown', 'markdown'],
  ['.mdx', 'markdown'],
  ['.yaml', 'yaml'],
  ['.yml', 'yaml'],
  ['.toml', 'toml'],
]);

export function contentKindOf(name: string): ContentKind | undefined {
  return KINDS.get(extname(name).toLowerCase());
}

/** `text` has LF for its line ends, and starts at `start` in its file. */
export async function contentToJson(
  kind: ContentKind,
  text: string,
  start: Place,
  warn: (problem: string) => void,
): Promise<string> {
  if (kind !== 'markdown') return dataToJson(kind, text, start);
  const found = frontMatterOf(text, start);
  const doubt = found ? undefined : missedFrontMatter(text, start);
  if (doubt) warn(doubt);
  if (!found) return `{"data":{},"body":${JSON.stringify(text)}}`;
  const data = await dataToJson(found.kind, found.text, found.start);
  if (data !== 'null' && !data.startsWith('{'))
    throw inputError(found.start, 'the front matter must be names with values, such as "title: Hello"');
  return `{"data":${data === 'null' ? '{}' : data},"body":${JSON.stringify(found.body)}}`;
}

async function dataToJson(kind: FrontMatter['kind'], text: string, start: Place): Promise<string> {
  if (kind === 'yaml') return (await import('./yaml.ts')).yamlToJson(text, start);
  if (kind === 'toml') return (await import('./toml.ts')).tomlToJson(text, start);
  return text.trim() ? fromUtf8(wholeValue(Buffer.from(text), start).bytes) : 'null';
}
