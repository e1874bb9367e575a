// Site builders each have their own way to write a container, or a heading's id. This rewrites those lines into the one form
// that the parser reads without loss. Every line keeps its number.

/** What comes before a line's own text: spaces, the marks of quotes, and those of a list's item. */
const LEAD = /^(?:[ \t>]|(?:[-*+]|\d{1,9}[.)])[ \t])*/;
const FENCE = /^(?:`{3,}(?=[^`]*$)|~{3,})/;
const OPENING = /^(:{2,}) *\{?([a-z][\w-]*)(?:\}(?= |$))?(.*)$/i;
const ADMONITION = /^(?:!!!|\?\?\?\+?) +([\w-]+)(?: [\w -]*?)?(?: *"(.*)")? *$/;
/** `{#id}`, `[#id]`, or the id in an MDX comment, as their users write them. */
const OWN_ID =
  /(?:\\?\{:? *#([^\s{}\\]+) *\\?\}|\{\/\*(?: *#([^\s*]+) *|([^\s*]+))\*\/\}|\[#([^\s\]]+)\])[ \t#]*$/;
const MAY_DIFFER = /::|!!!|\?\?\?|\{[:\s]*#|\{\/\*|\[#/;
/** A container ends at a line with as many colons as it has, so each gets fewer than the one around it. */
const OUTERMOST = 20;

export interface Rewritten {
  text: string;
  hasContainers: boolean;
  /** The ids that headings have of their own. */
  ids: string[];
}

export function inOneDialect(body: string): Rewritten {
  if (!MAY_DIFFER.test(body)) return { text: body, hasContainers: false, ids: [] };
  const [lines, ids] = [body.split('\n'), [] as string[]];
  const hasShortEnd = /^[ \t]*::[ \t]*$/m.test(body);
  let [fence, depth, hasContainers] = ['', 0, false];
  const colons = (): string => ':'.repeat(Math.max(OUTERMOST - depth, 3));
  for (let i = 0; i < lines.length; i++) {
    const [lead] = LEAD.exec(lines[i]) as RegExpExecArray;
    const admonition = !fence && ADMONITION.exec(lines[i].slice(lead.length));
    if (admonition) asContainer(lines, i, lead, admonition);
    const text = lines[i].slice(lead.length).trimEnd();
    if (fence) {
      if (text.startsWith(fence) && /^(`+|~+)$/.test(text)) fence = '';
      continue;
    }
    fence = FENCE.exec(text)?.[0] ?? '';
    const [, marks = '', kind, rest] = OPENING.exec(text) ?? [];
    if (marks.length > 2 || (marks && hasShortEnd)) {
      lines[i] = lead + colons() + kind + labelOf(rest);
      hasContainers = true;
      depth++;
    } else if (depth > 0 && /^::+$/.test(text)) {
      depth--;
      lines[i] = lead + colons();
    } else if (/^#{1,6}[ \t]/.test(text) || (text && /^ *(=+|-+) *$/.test(lines[i + 1] ?? ''))) {
      const found = OWN_ID.exec(text.slice(-300));
      const id = found?.slice(1).find(Boolean);
      if (found && id)
        lines[i] =
          `${lead}${text.slice(0, -found[0].length)}\\[\\#${ids[ids.push(id) - 1].replace(/[!-/:-@[-`{-~]/g, '\\$&')}\\]`;
    }
  }
  return { text: lines.join('\n'), hasContainers, ids };
}

/** A title may follow the kind after a space, or in brackets. */
function labelOf(rest: string): string {
  if (/^(\[.*\])?(\{.*\})?$/.test(rest)) return rest;
  const title = rest.trim();
  return `[${title.split('[').length === title.split(']').length ? title : title.replace(/(?<!\\)[[\]]/g, '\\$&')}]`;
}

/** MkDocs indents what belongs to `!!! note "Title"`. The blank line after that becomes the container's end. */
function asContainer(
  lines: string[],
  first: number,
  lead: string,
  [, kind, title = '']: RegExpExecArray,
): void {
  const indent = ' '.repeat(lead.length);
  lines[first] = `${lead}:::${kind} ${title}`;
  let end = first + 1;
  for (let i = end; i < lines.length; i++) {
    if (lines[i].trim() === '') continue;
    if (!lines[i].startsWith(`${indent}    `) && !lines[i].startsWith(`${indent}\t`)) break;
    lines[i] = indent + lines[i].slice(indent.length).replace(/^( {4}|\t)/, '');
    end = i + 1;
  }
  lines.splice(end, lines[end]?.trim() ? 0 : 1, `${indent}:::`);
}
