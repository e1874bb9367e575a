// Tells which lines of Markdown are code, as they are read one after another.

/** What comes before a line's own text: spaces, the marks of quotes, and those of a list's item. */
export const LEAD = /^(?:[ \t>]|(?:[-*+]|\d{1,9}[.)])[ \t])*/;
const FENCE = /^(?:`{3,}(?=[^`]*$)|~{3,})/;
const VERBATIM = /^<(pre|script|style|textarea)\b/i;

/** A string of JavaScript that is still open at the line's end, as in `code={` and a backtick. */
const OPEN_STRING = /[{=(]\s*`/;
const WHOLE_STRING = /\\.|(`+)(?:\\.|[^\\])*?\1/g;

export class CodeLines {
  /** Whether a block of HTML may have begun since the last blank line. Until the next, all would be HTML. */
  isAfterTag = false;
  /** MDX has no indented code, and no blocks of HTML. */
  readonly #isMdx: boolean;
  /** The column at which the text of each open list item starts. */
  readonly #items: number[] = [];
  #fence: { marks: string; quotes: number; column: number } | undefined;
  #endTag = '';
  #isInParagraph = false;
  #isInString = false;

  constructor(isMdx: boolean) {
    this.#isMdx = isMdx;
  }

  isCode(line: string, lead: string): boolean {
    const text = line.slice(lead.length).trimEnd();
    const quotes = lead.includes('>') ? lead.split('>').length - 1 : 0;
    if (this.#isInString) {
      this.#isInString = text.replace(/\\./g, '').split('`').length % 2 === 1;
      return true;
    }
    if (this.#fence && this.#staysInFence(this.#fence, lead, text, quotes)) return true;
    if (this.#endTag) return this.#staysInHtml(text);
    const wasInParagraph = this.#isInParagraph;
    this.#isInParagraph = false;
    this.isAfterTag = text !== '' && (this.isAfterTag || (!this.#isMdx && /^<\/?[a-z]/i.test(text)));
    if (text === '') return false;

    const own = lead.replace(/^(?: {0,3}> ?)+/, '').replaceAll('\t', '    ');
    const indent = own.length - own.trimStart().length;
    while ((this.#items.at(-1) ?? 0) > indent) this.#items.pop();
    if (!this.#isMdx && !wasInParagraph && indent >= (this.#items.at(-1) ?? 0) + 4) return true;
    if (own.length > indent) this.#items.push(own.length);
    const marks = FENCE.exec(text)?.[0];
    if (marks) this.#fence = { marks, quotes, column: quotes > 0 ? 0 : (this.#items.at(-1) ?? 0) };
    const tag = !this.#isMdx && VERBATIM.exec(text)?.[1];
    if (tag) {
      this.#endTag = `</${tag.toLowerCase()}>`;
      return this.#staysInHtml(text);
    }
    this.#isInString =
      this.#isMdx && !marks && text.includes('`') && OPEN_STRING.test(text.replace(WHOLE_STRING, ''));
    this.#isInParagraph = !marks && !/^#{1,6}[ \t]/.test(text);
    return marks !== undefined;
  }

  /** A fence also ends with the quote or the item that it is in. */
  #staysInFence(
    fence: { marks: string; quotes: number; column: number },
    lead: string,
    text: string,
    quotes: number,
  ): boolean {
    const isOutdented =
      fence.column > 0 &&
      (lead + text).trim() !== '' &&
      lead.replaceAll('\t', '    ').search(/[^ ]|$/) < fence.column;
    const hasLeft = quotes < fence.quotes || isOutdented;
    const isEnd =
      quotes === fence.quotes &&
      text.startsWith(fence.marks) &&
      /^[ \t>]*$/.test(lead) &&
      /^(`+|~+)$/.test(text);
    if (hasLeft || isEnd) this.#fence = undefined;
    return !hasLeft;
  }

  #staysInHtml(text: string): true {
    this.isAfterTag = false;
    if (text.toLowerCase().includes(this.#endTag)) this.#endTag = '';
    return true;
  }
}
