// The files that `pds init` would write, held back until the user has seen them.
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { printable } from '../../../shared/key.ts';
import { onFile } from '../../files/errors.ts';
import { type FoundProject, textOf } from './project.ts';

export class Edits {
  /** Each file's new text. */
  readonly #texts = new Map<string, string>();

  get paths(): string[] {
    return [...this.#texts.keys()];
  }

  set(path: string, text: string): void {
    if (text !== textOf(path)) this.#texts.set(path, text);
  }

  /** A file that is there already stays as it is. */
  create(path: string, text: string): void {
    if (!existsSync(path)) this.#texts.set(path, text);
  }

  ignore(lines: string[]): void {
    const text = textOf('.gitignore');
    const bare = (line: string): string => line.trim().replace(/^\/|\/$/g, '');
    const missing = lines.filter((line) => !text.split('\n').map(bare).includes(bare(line)));
    const end = text.includes('\r\n') ? '\r\n' : '\n';
    if (missing.length > 0)
      this.set('.gitignore', text + (/^$|\n$/.test(text) ? '' : end) + missing.join(end) + end);
  }

  addScripts({ text, fields }: FoundProject['manifest'], scripts: Record<string, string>): void {
    const missing = Object.entries(scripts).filter(([name]) => fields.scripts?.[name] === undefined);
    if (missing.length === 0) return;
    const updated = { ...fields, scripts: { ...fields.scripts, ...Object.fromEntries(missing) } };
    const json = `${JSON.stringify(updated, null, /^[ \t]+/m.exec(text)?.[0] ?? 2)}\n`;
    this.set('package.json', text.includes('\r\n') ? json.replaceAll('\n', '\r\n') : json);
  }

  /** Each file's name, with the lines that go and those that come. */
  describe(): string[] {
    return [...this.#texts].flatMap(([path, text]) => {
      const [before, after] = [textOf(path), text].map((one) =>
        one.split(/\r?\n/).filter((line) => line.trim()),
      );
      const marked = (mark: string, lines: string[], others: string[]): string[] =>
        without(lines, others).map((line) => `  ${mark} ${printable(line.replaceAll('\t', '  '))}`);
      return [`${path}:`, ...marked('-', before, after), ...marked('+', after, before), ''];
    });
  }

  write(): void {
    for (const [path, text] of this.#texts)
      onFile('write', path, () => {
        mkdirSync(dirname(path), { recursive: true });
        writeFileSync(path, text);
      });
  }
}

function without(lines: string[], others: string[]): string[] {
  const left = [...others];
  return lines.filter((line) => !left.includes(line) || !left.splice(left.indexOf(line), 1));
}
