// Tells which lines of Markdown are code, as they are read one after another.

/** What comes before a line's own text: spaces, the marks of quotes, and those of a list's item. */
export const LEAD = /^(?:[ \t>]|(?:[-*+]|\d{1,9}[.)])[ \t])*/;
const FENCE = /^(?:`{3,}(?=[^`]*$)|~{3,})/;
const VERBATIM = /^<(pre|script|style|textarea)\b/i;

/** These start a block of HTML even in a paragraph. */
const BLOCK_TAG = /^<\/?(div|details|summary|p|section|figure|aside|table|ul|ol|blockquote|center)\b/i;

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
  /** In MDX: what the JavaScript under way belongs to, and whether a string in backticks is open. */
  #script: 'export' | 'prop' | undefined;
  #isInString = false;

  constructor(isMdx: boolean) {
    this.#isMdx = isMdx;
  }

  isCode(line: string, lead: string): boolean {
    const text = line.slice(lead.length).trimEnd();
    const quotes = lead.includes('>') ? lead.split('>').length - 1 : 0;
    if (this.#isInString) {
      this.#isInString = !hasOddBackticks(text);
      if (!this.#isInString) this.#endScript(text);
      return true;
    }
    if (this.#fence && this.#staysInFence(this.#fence, lead, text, quotes)) return true;
    if (this.#endTag) return this.#staysInHtml(text);
    const wasInParagraph = this.#isInParagraph;
    this.#isInParagraph = false;
    if (this.#isMdx) this.#followScript(text);
    else
      this.isAfterTag =
        text !== '' && (this.isAfterTag || (wasInParagraph ? BLOCK_TAG : /^<\/?[a-z]/i).test(text));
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

    this.#isInParagraph = !marks && !/^#{1,6}[ \t]/.test(text);
    return marks !== undefined;
  }

  /** A backtick in prose opens no string. */
  #followScript(text: string): void {
    this.#script ??= text.startsWith('export ') ? 'export' : /^[^`]*=\{/.test(text) ? 'prop' : undefined;
    this.#isInString =
      !FENCE.test(text) && (this.#script !== undefined || /^[^`]*\{\s*`/.test(text)) && hasOddBackticks(text);
    if (!this.#isInString) this.#endScript(text);
  }

  #endScript(text: string): void {
    if (text === '' || (this.#script === 'prop' && text.endsWith('>'))) this.#script = undefined;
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

function hasOddBackticks(text: string): boolean {
  return text.replace(/\\./g, '').split('`').length % 2 === 0;
}
