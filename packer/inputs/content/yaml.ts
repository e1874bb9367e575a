// YAML to JSON text. It reads the parser's events, since a parsed value would have lost a number's digits.
import {
  type AliasEvent,
  EVENT_ID,
  type Event,
  getScalarValue,
  type MappingEvent,
  parseEvents,
  SCALAR_STYLE,
  type ScalarEvent,
  type SequenceEvent,
  YAMLException,
} from 'js-yaml';
import { formatBytes } from '../../../shared/amounts.ts';
import type { InputError } from '../../../shared/errors.ts';
import { printable } from '../../../shared/key.ts';
import { MiB } from '../../../shared/limits.ts';
import { type Place, quote } from '../../rows/place.ts';
import { errorAt, numberText, objectText } from './json-text.ts';

/** YAML 1.2's numbers, but for those with zeros in front, such as a postcode: JSON can keep those only in a string. */
const NUMBER =
  /^([-+]?(\.\d+|(0|[1-9]\d*)(\.\d*)?)([eE][-+]?\d+)?|0x[\da-fA-F]+|0o[0-7]+|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN))$/;
/** What aliases may add to a file. */
const ALIASES = { freeBytes: MiB, timesTheFile: 100, mostBytes: 64 * MiB };
/** A file is parsed again for each line that is indented for it, up to this many characters in all. */
const MAX_REPARSED = 64 * MiB;
const ODD_SPACE = '[\\u00a0\\u2000-\\u200b\\u202f\\u3000]';
/** In a line's indent, or after a name's colon. */
const ODD_SPACE_AT_NAME = new RegExp(`^[ -]*([\\w-]+:)?${ODD_SPACE}`, 'm');
const NO_SPACE_AFTER_NAME = /^[\w-]+:(?=[^\s/])/m;
const ODD_NAME = new RegExp(`^${ODD_SPACE}|${ODD_SPACE}$`);
/** It has a colon that would start a mapping, starts with a sign of YAML's own, or goes on after its quotes or brackets. */
const NEEDS_QUOTES =
  /^[^"'[{].*:( |$)|^[@`%]|^(["']).*\2.*[^"']$|^\[.*\] *[^\s#]|^'.*[^']'[^'].*'$|^".*[^\\]".*"$/;
const MAX_DEPTH = 100;
const MAX_SHOWN_LENGTH = 200;
const TYPE_TAGS = ['!!int', '!!float', '!!bool', '!!null'];
const OTHER_TAGS = [
  '',
  '!',
  '!!str',
  '!!map',
  '!!seq',
  '!!set',
  '!!omap',
  '!!pairs',
  '!!timestamp',
  '!!binary',
  '!!merge',
];

interface Node {
  json: string;
  /** A scalar as written, for where it is a member's name. */
  name?: string;
  isMergeKey?: boolean;
  members?: Map<string, string>;
  items?: Node[];
}

/** `text` starts at `start` in its file. */
export function yamlToJson(written: string, start: Place): string {
  let firstError: InputError | undefined;
  for (let text = written, parsed = 0; ; parsed += text.length) {
    try {
      return new YamlReader(text, start).read();
    } catch (cause) {
      if (!(cause instanceof YAMLException)) throw cause;
      const position = cause.mark?.position ?? 0;
      if (cause.reason.includes('maxDepth'))
        throw errorAt(
          text,
          start,
          position,
          `the YAML is nested deeper than the limit of ${MAX_DEPTH} levels; flatten it, or use JSON`,
        );
      const error =
        plainerError(text, start, position) ??
        errorAt(text, start, position, `not valid YAML: ${printable(cause.reason)}`);
      firstError ??= error;
      const isIndent = cause.reason === 'deficient indentation' && position < text.length;
      // A bracket or a quote that is never closed is best shown by the first line that didn't fit.
      if (!isIndent || parsed > MAX_REPARSED)
        throw /unexpected end|missed comma|deficient/.test(cause.reason) ? firstError : error;
      // YAML 1.2 wants each line inside brackets or quotes indented, where that means nothing. Most parsers don't.
      const lineAt = text.lastIndexOf('\n', position - 1) + 1;
      text = `${text.slice(0, lineAt)}        ${text.slice(lineAt)}`;
    }
  }
}

/** For the mistakes that people make most, where the parser's own words don't help. */
function plainerError(text: string, start: Place, position: number): InputError | undefined {
  const lineEnd = `${text}\n`.indexOf('\n', position);
  const lineStart = text.lastIndexOf('\n', lineEnd - 1) + 1;
  const odd = ODD_SPACE_AT_NAME.exec(text.slice(0, lineEnd));
  if (odd) return errorAt(text, start, odd.index + odd[0].length - 1, oddSpaceProblem(odd[0]));
  const tight = NO_SPACE_AFTER_NAME.exec(text.slice(0, lineEnd));
  if (tight && /^[^\n]*\n?[^\n]*$/.test(text.slice(tight.index, lineEnd)))
    return errorAt(
      text,
      start,
      tight.index + tight[0].length,
      `not valid YAML: put a space after ${tight[0]}`,
    );
  const [, name, value] = /^[ -]*([\w-]+): +(.*\S)/.exec(text.slice(lineStart, lineEnd)) ?? [];
  if (!value || !NEEDS_QUOTES.test(value)) return undefined;
  const meant = value.replace(/^(["'])(.*)\1$/, '$2');
  const example =
    meant.length <= MAX_SHOWN_LENGTH ? `, as in ${name}: ${printable(JSON.stringify(meant))}` : '';
  return errorAt(text, start, position, `not valid YAML: put the value in quotes${example}`);
}

function oddSpaceProblem(text: string): string {
  const code = (new RegExp(ODD_SPACE).exec(text) as string[])[0].charCodeAt(0);
  const name = code === 0xa0 ? 'a no-break space' : 'an unusual space';
  return `not valid YAML: here is ${name} (U+${code.toString(16).toUpperCase().padStart(4, '0')}), which YAML takes for text; type an ordinary space in its place`;
}

class YamlReader {
  readonly #text: string;
  readonly #start: Place;
  readonly #events: Event[];
  readonly #anchors = new Map<string, Node>();
  #next = 0;
  /** Where in the text the last event stands. */
  #offset = 0;
  #aliasedBytes = 0;

  constructor(text: string, start: Place) {
    this.#text = text;
    this.#start = start;
    this.#events = parseEvents(text, { maxDepth: MAX_DEPTH });
  }

  /** Empty documents don't count, since files often end with a `---`. */
  read(): string {
    let json = 'null';
    while (this.#events[this.#next++]) {
      const offset = this.#nextOffset();
      const document = this.#node().json;
      this.#next++;
      if (document === 'null') continue;
      if (json !== 'null') throw this.#error('a second YAML document starts here; give each a file', offset);
      json = document;
    }
    return json;
  }

  #node(): Node {
    this.#offset = this.#nextOffset();
    const event = this.#events[this.#next++] as ScalarEvent | SequenceEvent | MappingEvent | AliasEvent;
    const anchor = event.anchorStart < 0 ? '' : this.#text.slice(event.anchorStart, event.anchorEnd);
    if (event.type === EVENT_ID.ALIAS) return this.#alias(anchor);
    const tag = event.tagStart < 0 ? '' : this.#text.slice(event.tagStart, event.tagEnd);
    if (!TYPE_TAGS.includes(tag) && !OTHER_TAGS.includes(tag))
      throw this.#error(`JSON has no form for the tag ${quote(tag)}; to keep it, put the value in quotes`);
    this.#anchors.delete(anchor);
    const node =
      event.type === EVENT_ID.SCALAR
        ? this.#scalar(event, tag)
        : event.type === EVENT_ID.SEQUENCE
          ? this.#sequence()
          : this.#mapping();
    if (anchor) this.#anchors.set(anchor, node);
    return node;
  }

  #alias(anchor: string): Node {
    const node = this.#anchors.get(anchor);
    if (!node)
      throw this.#error(`the alias ${quote(`*${anchor}`)} names no anchor that is complete before it`);
    const most = Math.min(ALIASES.freeBytes + ALIASES.timesTheFile * this.#text.length, ALIASES.mostBytes);
    this.#aliasedBytes += node.json.length;
    if (this.#aliasedBytes > most)
      throw this.#error(`the aliases up to here expand to over ${formatBytes(most)}, too much for this file`);
    return node;
  }

  #scalar(event: ScalarEvent, tag: string): Node {
    const name = getScalarValue(this.#text, event);
    const isPlain = tag === '' && event.style === SCALAR_STYLE.PLAIN;
    const startsLine = () =>
      /(^|\n) *$/.test(this.#text.slice(Math.max(event.valueStart - 80, 0), event.valueStart));
    if (isPlain && /^[\w-]+:\s/.test(name) && ODD_SPACE_AT_NAME.test(name) && startsLine())
      throw this.#error(oddSpaceProblem(name));
    // Such a space would make a string of what was meant as a switch or a number, and `draft: false` would then be true.
    const bare = isPlain && ODD_NAME.test(name) ? name.replace(new RegExp(ODD_SPACE, 'g'), '').trim() : '';
    if (/^(true|false|null)$/i.test(bare) || NUMBER.test(bare)) throw this.#error(oddSpaceProblem(name));
    let json = JSON.stringify(name);
    if (isPlain || TYPE_TAGS.includes(tag)) {
      if (/^(~|null|Null|NULL|)$/.test(name)) json = 'null';
      else if (/^(true|True|TRUE|false|False|FALSE)$/.test(name)) json = name.toLowerCase();
      else if (NUMBER.test(name)) json = numberText(name);
    }
    return { json, name, isMergeKey: name === '<<' && (isPlain || tag === '!!merge') };
  }

  #sequence(): Node {
    const items: Node[] = [];
    while (!this.#closes()) items.push(this.#node());
    return { json: `[${items.map(({ json }) => json).join(',')}]`, items };
  }

  /** A mapping's own members win over those that `<<` merges in, and an earlier merge over a later one. */
  #mapping(): Node {
    const members = new Map<string, string>();
    const own = new Set<string>();
    while (!this.#closes()) {
      const offset = this.#nextOffset();
      const { name, isMergeKey } = this.#node();
      if (name === undefined)
        throw this.#error("a member's name must be text, not a list or a mapping", offset);
      if (ODD_NAME.test(name) && !`"'`.includes(this.#text[offset - 1] ?? ' '))
        throw this.#error(oddSpaceProblem(name), offset);
      const value = this.#node();
      if (isMergeKey) {
        for (const source of value.items ?? [value]) {
          if (!source.members) throw this.#error('<< merges only mappings', offset);
          for (const [member, json] of source.members) if (!members.has(member)) members.set(member, json);
        }
      } else {
        if (own.has(name)) throw this.#error(`the name ${quote(name)} is given twice`, offset);
        own.add(name);
        members.set(name, value.json);
      }
    }
    return { json: objectText(members), members };
  }

  #closes(): boolean {
    const closes = this.#events[this.#next].type === EVENT_ID.POP;
    if (closes) this.#next++;
    return closes;
  }

  /** An empty scalar has no place of its own. */
  #nextOffset(): number {
    const { start, valueStart, anchorStart } = this.#events[this.#next] as Partial<
      Pick<MappingEvent, 'start'> & Pick<ScalarEvent, 'valueStart' | 'anchorStart'>
    >;
    return Math.max(start ?? valueStart ?? anchorStart ?? 0, this.#offset);
  }

  #error(problem: string, offset = this.#offset): InputError {
    return errorAt(this.#text, this.#start, offset, problem);
  }
}
