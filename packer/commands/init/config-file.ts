// A wrangler config, edited in its own syntax, with its comments and its layout kept.
import { isDeepStrictEqual } from 'node:util';
import * as toml from '@decimalturn/toml-patch';
import { applyEdits, modify, type ParseError, parse, printParseErrorCode } from 'jsonc-parser';
import { InputError, messageOf } from '../../../shared/errors.ts';
import { printable } from '../../../shared/key.ts';

/** The part of a config that `init` looks at. */
export interface WranglerConfig {
  name?: string;
  main?: string;
  vars?: Record<string, unknown>;
  pages_build_output_dir?: string;
  build?: { command?: string; cwd?: string; watch_dir?: string | string[] };
  assets?: {
    directory?: string;
    binding?: string;
    base_path?: string;
    not_found_handling?: string;
    run_worker_first?: boolean | string[];
  };
  r2_buckets?: { binding: string; bucket_name?: string }[];
  env?: Record<string, WranglerConfig>;
}

type Path = (string | number)[];
type Tree = Record<string | number, unknown>;

export class ConfigFile {
  readonly name: string;
  text: string;
  readonly #isToml: boolean;

  constructor(name: string, text: string) {
    this.name = name;
    this.text = text;
    this.#isToml = name.endsWith('.toml');
  }

  get config(): WranglerConfig {
    try {
      if (this.#isToml) return JSON.parse(JSON.stringify(toml.parse(this.text)));
      const errors: ParseError[] = [];
      const config = parse(this.text, errors, { allowTrailingComma: true });
      if (errors.length === 0) return config;
      const line = this.text.slice(0, errors[0].offset).split('\n').length;
      throw new Error(`${printParseErrorCode(errors[0].error)} on line ${line}`);
    } catch (error) {
      throw new InputError(`${this.name} can't be read: ${printable(messageOf(error))}`);
    }
  }

  /** Undefined removes the setting. A config that says so already stays as it is. */
  set(path: Path, value: unknown): void {
    const [before, wanted] = [this.config, withValue(this.config, path, value)];
    if (isDeepStrictEqual(before, wanted)) return;
    try {
      this.text = this.#isToml ? this.#tomlWith(path, value) : this.#jsonWith(path, value);
      if (isDeepStrictEqual(this.config, wanted)) return;
    } catch {
      // Reported below.
    }
    throw new InputError(
      `${this.name} is laid out in a way that can't be edited safely; set ${path.join('.')} to ${JSON.stringify(value)} by hand, and run this again`,
    );
  }

  #tomlWith(path: Path, value: unknown): string {
    const old: Tree = toml.parse(this.text);
    const end = this.#lineEnd;
    // The library can't start an array of tables.
    if (path.length === 1 && Array.isArray(value) && !(path[0] in old))
      return `${this.text.trimEnd()}\n\n${toml.stringify({ [path[0]]: value })}`.replace(/\r?\n/g, end);
    return toml.patch(this.text, withValue(old, path, value)).trimEnd() + end;
  }

  #jsonWith(path: Path, value: unknown): string {
    const indent = /^[ \t]+(?=")/m.exec(this.text)?.[0] ?? '  ';
    const formattingOptions = { insertSpaces: indent[0] === ' ', tabSize: indent.length, eol: this.#lineEnd };
    // A new member goes first, since one at the end would take over the comment of the member before it.
    const getInsertionIndex = (names: string[]): number => (names[0] === '$schema' ? 1 : 0);
    return applyEdits(this.text, modify(this.text, path, value, { formattingOptions, getInsertionIndex }));
  }

  get #lineEnd(): string {
    return this.text.includes('\r\n') ? '\r\n' : '\n';
  }
}

function withValue<T>(tree: T, [step, ...rest]: Path, value: unknown): T {
  const copy = (Array.isArray(tree) ? [...tree] : { ...tree }) as Tree;
  if (rest.length > 0) copy[step] = withValue(copy[step] ?? {}, rest, value);
  else if (value === undefined) delete copy[step];
  else copy[step] = value;
  return copy as T;
}
