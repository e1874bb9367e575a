// --content: a Markdown, YAML or TOML file as JSON. A parser is loaded when the first file needs it.
import { extname } from 'node:path';
import { inputError, type Place } from '../../rows/place.ts';

export type ContentKind = 'markdown' | 'yaml' | 'toml';

const KINDS = new Map<string, ContentKind>([
  ['.md', 'markdown'],
  ['.markdown', 'markdown'],
  ['.mdx', 'markdown'],
  ['.yaml', 'yaml'],
  ['.yml', 'yaml'],
  ['.toml', 'toml'],
]);

const FRONT_MATTER = [
  { kind: 'yaml', fence: '---', opens: /^---[ \t]*\n/, closes: /(?<=^|\n)(---|\.\.\.)[ \t]*(\n|$)/ },
  { kind: 'toml', fence: '+++', opens: /^\+\+\+[ \t]*\n/, closes: /(?<=^|\n)\+\+\+[ \t]*(\n|$)/ },
] as const;

export function contentKindOf(name: string): ContentKind | undefined {
  return KINDS.get(extname(name).toLowerCase());
}

/** `text` has LF for its line ends, and starts at `start` in its file. */
export async function contentToJson(kind: ContentKind, text: string, start: Place): Promise<string> {
  if (kind === 'yaml') return (await import('./yaml.ts')).yamlToJson(text, start);
  if (kind === 'toml') return (await import('./toml.ts')).tomlToJson(text, start);
  const { data, body } = await splitMarkdown(text, start);
  return `{"data":${data},"body":${JSON.stringify(body)}}`;
}

async function splitMarkdown(text: string, start: Place): Promise<{ data: string; body: string }> {
  const style = FRONT_MATTER.find(({ opens }) => opens.test(text));
  if (!style) return { data: '{}', body: text };
  const rest = text.replace(style.opens, '');
  const end = style.closes.exec(rest);
  if (!end) throw inputError(start, `the front matter that starts here has no closing ${style.fence}`);
  const inside = { ...start, line: start.line + 1 };
  const data = await contentToJson(style.kind, rest.slice(0, end.index), inside);
  if (data !== 'null' && !data.startsWith('{'))
    throw inputError(inside, 'the front matter must be names with values, such as "title: Hello"');
  return { data: data === 'null' ? '{}' : data, body: rest.slice(end.index + end[0].length) };
}
