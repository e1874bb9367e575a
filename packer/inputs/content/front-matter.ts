// Finds a Markdown page's front matter, and tells it from a body that only starts with a rule or a brace.
import { JsonScanner, JsonSyntaxError } from '../../../shared/json/scanner.ts';
import { inputError, type Place, placeAfter } from '../../rows/place.ts';
import { syntaxError } from '../json/value.ts';

export interface FrontMatter {
  kind: 'yaml' | 'toml' | 'json';
  text: string;
  start: Place;
  body: string;
}

const OPENING = /^((?:[ \t]*\n)*)(?:(---)[ \t]*(yaml|yml|toml|json)?|(\+\+\+))[ \t]*\n/;
const CLOSINGS: Record<string, RegExp> = {
  '---': /(?<=^|\n)(---|\.\.\.)[ \t]*(\n|$)/,
  '+++': /(?<=^|\n)\+\+\+[ \t]*(\n|$)/,
};
/** A line that gives a name its value, perhaps after comments. */
const FIRST_MEMBER = /^(#.*\n)*[ \t]*([\p{L}\p{N}_$@"'-][\p{L}\p{N}_"'. -]*(:(\s|$)|=)|\{)/u;
/** Something like a fence, perhaps after spaces, comments or MDX's imports. */
const NEAR_OPENING =
  /^((?:[\s\u200b\ufeff]|<!--(?:(?!-->).)*-->|\{\/\*(?:(?!\*\/).)*\*\/\}|import [^\n]*\n)*)(?:[-–—]{2,}|[–—]|\+{2,}|;{3})[^\S\n]*(\w*)[^\S\n]*(?:#[^\n]*)?\n/s;
/** Names with values, of which one is a well-known one, and then only the closing fence. */
const NO_OPENING = /^\s*(?=[\w-]+:\s)(?=(.+\n)*(title|draft|date|layout): )(.+\n)+?---\s*\n/;
const LANGUAGE = /^(js|javascript|node|ts|coffee|[cj]son5?|ya?ml|toml)$/i;
const STRAY_MARK = /^ {0,3}["']?(draft|noindex)["']?[ \t]*[:=][ \t]*["']?(true|yes)\b/im;
const COMMENTS = /^(\s*#.*\n)*\s*/;
const HEAD_LENGTH = 8192;
const JSON_OPENING = /^\s*\{\s*("(?:[^"\\\n]|\\.)*"\s*:|\})/;

export function frontMatterOf(text: string, start: Place): FrontMatter | undefined {
  const [opening, blank, dashes, language, pluses] = OPENING.exec(text) ?? [];
  if (!opening) return JSON_OPENING.test(text) ? bareJsonIn(text, start) : undefined;
  const [fence, rest] = [dashes ?? pluses, text.slice(opening.length)];
  const kind = (language?.replace('yml', 'yaml') ?? (pluses ? 'toml' : 'yaml')) as FrontMatter['kind'];
  const line = start.line + blank.split('\n').length - 1;
  const end = CLOSINGS[fence].exec(rest);
  // Three dashes may be a rule, unless they are the very first line and are closed, or data follows.
  const isData = Boolean(language ?? pluses) || FIRST_MEMBER.test(end ? rest.trimStart() : rest);
  if (!isData && !(end && (blank === '' || end.index === 0))) return undefined;
  if (!end) throw inputError({ ...start, line }, `the front matter that starts here has no closing ${fence}`);
  return {
    kind,
    text: rest.slice(0, end.index),
    start: { ...start, line: line + 1 },
    body: rest.slice(end.index + end[0].length),
  };
}

/** Front matter that is taken for text would be published as text, and its `draft: true` would do nothing. */
export function refuseMissedFrontMatter(text: string, found: FrontMatter | undefined, start: Place): void {
  const bodyAt = text.length - (found?.body ?? text).length;
  const head = text.slice(bodyAt, bodyAt + HEAD_LENGTH);
  const at = found ? STRAY_MARK.exec(/^\s*(.+\n?)*/.exec(head)?.[0] ?? '')?.index : missedAt(head);
  if (at === undefined) return;
  throw inputError(
    { ...placeAfter(start, Buffer.from(text.slice(0, bodyAt + at))), column: 0 },
    found
      ? 'this looks like front matter, but that has ended above; move it there or, if it is text, put it in backquotes'
      : "this looks like front matter, but can't be read as that; make the file's first line exactly ---, write YAML below it, and end that with ---. If it is all text, start the file with two lines of ---",
  );
}

function missedAt(head: string): number | undefined {
  const [opening, before = '', language] = NEAR_OPENING.exec(head) ?? [];
  if (
    opening &&
    (LANGUAGE.test(language) || FIRST_MEMBER.test(head.slice(opening.length).replace(COMMENTS, '')))
  )
    return before.length;
  return NO_OPENING.test(head) ? 0 : STRAY_MARK.exec(head.split(/^ *(?:```|~~~)/m, 1)[0])?.index;
}

/** Hugo's form: an object, on lines of its own. */
function bareJsonIn(text: string, start: Place): FrontMatter | undefined {
  const bytes = Buffer.from(text);
  const scanner = new JsonScanner(bytes);
  try {
    scanner.skipValue();
  } catch (error) {
    if (!(error instanceof JsonSyntaxError)) throw error;
    throw syntaxError(
      error,
      placeAfter(start, bytes.subarray(0, error.at)),
      'a page that starts so has JSON for its front matter',
    );
  }
  const [after, body] = /^[ \t]*(?:\n|$)(.*)/s.exec(bytes.toString('utf8', scanner.at)) ?? [];
  return after === undefined
    ? undefined
    : { kind: 'json', text: bytes.toString('utf8', 0, scanner.at), start, body };
}
