// Site builders each have their own way to write a container, or a heading's id. This rewrites those lines into the one form
// that the parser reads without loss.

import { CodeLines, LEAD } from './code-lines.ts';

const OPENING = /^(:{2,}) *\{?([a-z][\w-]*)(?:\}(?= |$))?(.*)$/i;
const ADMONITION = /^(?:!!!|\?\?\?\+?) +([\w-]+)(?: inline(?: end)?)?(?: +(.*))?$/;
/** `{#id}`, `[#id]`, or the id in an MDX comment, as their users write them. */
const OWN_ID =
  /(?:\\?\{:? *#([^\s{}\\]+)(?: +\.[\w-]+)* *\\?\}|\{\/\*(?: *#([^\s*]+) *|([^\s*]+))\*\/\}|\[#([^\s\]]+)\])[ \t#]*$/;
const PUNCTUATION = /[!-/:-@[-`{-~]/g;
const MAY_DIFFER = /::|!!!|\?\?\?|\{[:\s]*#|\{\/\*|\[#/;
/** A container ends at a line with as many colons as it has, so each gets fewer than the one around it. */
const OUTERMOST = 20;

export interface Rewritten {
  text: string;
  hasContainers: boolean;
  /** The ids that headings have of their own. */
  ids: string[];
  /** The numbers of the lines of `text` that the body doesn't have. */
  addedLines: number[];
}

export function inOneDialect(body: string, isMdx: boolean): Rewritten {
  if (!MAY_DIFFER.test(body)) return { text: body, hasContainers: false, ids: [], addedLines: [] };
  const [lines, ids] = [body.split('\n'), [] as string[]];
  const hasShortEnd = /^[ \t]*::[ \t]*$/m.test(body);
  const [code, added] = [new CodeLines(isMdx), [] as number[]];
  let [depth, hasContainers] = [0, false];
  const colons = (): string => ':'.repeat(Math.max(OUTERMOST - depth, 3));
  /** Parts a line from the HTML above it, which would show it as it is rewritten. Gives how far it has moved. */
  const parted = (i: number, lead: string): number => {
    if (!code.isAfterTag) return 0;
    code.isAfterTag = false;
    addLine(lines, i, indentOf(lead), added);
    return 1;
  };
  for (let i = 0; i < lines.length; i++) {
    const lead = (LEAD.exec(lines[i]) as RegExpExecArray)[0];
    if (code.isCode(lines[i], lead) || !MAY_DIFFER.test(lines[i])) continue;
    const admonition = ADMONITION.exec(lines[i].slice(lead.length).trimEnd());
    if (admonition) asContainer(lines, i, lead, admonition, added);
    const text = lines[i].slice(lead.length).trimEnd();
    const [, marks = '', kind, rest] = OPENING.exec(text) ?? [];
    if (marks.length > 2 || (marks && hasShortEnd)) {
      lines[i] = lead + colons() + kind + labelOf(rest);
      hasContainers = true;
      depth++;
      i += parted(i, lead);
    } else if (depth > 0 && /^::+$/.test(text)) {
      depth--;
      lines[i] = lead + colons();
      code.isAfterTag = false;
    } else if (/^#{1,6}[ \t]/.test(text) || (text && /^ *(=+|-+) *$/.test(lines[i + 1] ?? ''))) {
      const found = OWN_ID.exec(text.slice(-300));
      const id = found?.slice(1).find(Boolean);
      // `[#12]` may be a link.
      if (!found || !id || (found[4] && body.includes(`[#${id}]:`))) continue;
      lines[i] =
        `${lead}${text.slice(0, -found[0].length)}\\[\\#${ids[ids.push(id) - 1].replace(PUNCTUATION, '\\$&')}\\]`;
      i += parted(i, lead);
    }
  }
  return { text: lines.join('\n'), hasContainers, ids, addedLines: added };
}

/** A title may follow the kind after a space, or in brackets. */
function labelOf(rest: string): string {
  if (/^(\[.*\])?(\{.*\})?$/.test(rest)) return rest;
  const title = rest.trim();
  return `[${isBalanced(title) ? title : title.replace(/(`+)(.+?)\1|(?<!\\)[[\]]/g, withoutBrackets)}]`;
}

function isBalanced(title: string): boolean {
  let depth = 0;
  for (const [mark] of title.matchAll(/(?<!\\)[[\]]/g)) {
    depth += mark === '[' ? 1 : -1;
    if (depth < 0) return false;
  }
  return depth === 0;
}

/** In a span of code, a backslash would show. */
function withoutBrackets(text: string, _: string, code: string | undefined): string {
  if (code === undefined) return `\\${text}`;
  return /[[\]]/.test(code)
    ? `<code>${code.replace(PUNCTUATION, (mark) => `&#${mark.charCodeAt(0)};`)}</code>`
    : text;
}

function indentOf(lead: string): string {
  return lead.replace(/[^>\t]/g, ' ');
}

function addLine(lines: string[], at: number, text: string, added: number[]): void {
  lines.splice(at, 0, text);
  added.splice(0, added.length, ...added.map((line) => line + Number(line > at)), at + 1);
}

/** MkDocs indents what belongs to `!!! note "Title"`. The blank line after that becomes the container's end. */
function asContainer(
  lines: string[],
  first: number,
  lead: string,
  [, kind, rest = '']: RegExpExecArray,
  added: number[],
): void {
  const [indent, quoted] = [indentOf(lead), /^[\w -]*"(.*)"$/.exec(rest)];
  const isBlank = (line = ''): boolean => line.trim() === '' || line.trim() === indent.trim();
  let end = first + 1;
  for (let i = end; i < lines.length; i++) {
    if (isBlank(lines[i])) continue;
    if (!lines[i].startsWith(`${indent}    `) && !lines[i].startsWith(`${indent}\t`)) break;
    lines[i] = indent + lines[i].slice(indent.length).replace(/^( {4}|\t)/, '');
    end = i + 1;
  }
  // With nothing inside it, it is only a line of text.
  if (end === first + 1 && !quoted) return;
  lines[first] = `${lead}:::${kind} ${quoted?.[1] ?? rest}`;
  const takesBlank = isBlank(lines[end]) && (lines[end] ?? '').trim() === indent.trim();
  if (takesBlank) lines[end] = `${indent}:::`;
  else addLine(lines, end, `${indent}:::`, added);
}
