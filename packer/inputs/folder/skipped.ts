// The files of a folder that weren't packed, and the flag that would take them.

import { extname } from 'node:path';
import { formatCount } from '../../../shared/amounts.ts';
import { InputError } from '../../../shared/errors.ts';
import { printable } from '../../../shared/key.ts';
import { shellWord } from '../../../shared/shell.ts';
import { contentKindOf } from '../content/read-content.ts';
import { conversionAdvice } from '../other-kinds.ts';

const EXAMPLES = 3;

export class Skipped {
  count = 0;
  readonly examples: string[] = [];
  /** How many could have been content: neither hidden nor the output. */
  unread = 0;
  /** How many of those are HTML, Markdown, YAML or TOML, which suggest a forgotten flag. */
  #pages = 0;
  /** The last page, or else the last unread file. */
  #example = '';

  add(path: string, couldBeContent: boolean): void {
    if (this.count++ < EXAMPLES) this.examples.push(path);
    if (!couldBeContent) return;
    this.unread++;
    const isPage = /\.html?$/i.test(path) || contentKindOf(path) !== undefined;
    if (isPage) this.#pages++;
    if (isPage || this.#pages === 0) this.#example = path;
  }

  /** How to pack the unread files. */
  get advice(): string {
    const extension = printable(extname(this.#example));
    if (/^\.(csv|tsv|jsonl|ndjson|pds)$/i.test(extension))
      return `a folder gives its .json files, so name ${extension} files as inputs themselves`;
    const conversion = conversionAdvice(this.#example);
    if (conversion) return `${conversion}. To store such files as they are, pass --files`;
    const other = contentKindOf(this.#example)
      ? '--content parses them'
      : '--files takes every file as it is';
    return `a folder gives its .json files, and --text ${shellWord(`*${extension}`)} takes these as strings; ${other}`;
  }

  /** The same, if any of them is a page. */
  get adviceForPages(): string | undefined {
    return this.#pages > 0 ? this.advice : undefined;
  }

  checkNoneWasContent(): void {
    for (const problem of this.warnings()) throw new InputError(`nothing to pack: ${problem}`);
  }

  warnings(): string[] {
    if (this.unread === 0) return [];
    return [
      `${formatCount(this.unread, 'file')} skipped, such as ${printable(this.#example)}; ${this.advice}`,
    ];
  }

  warningsIfMostlyPages(keys: number): string[] {
    return this.#pages >= keys ? this.warnings() : [];
  }
}
