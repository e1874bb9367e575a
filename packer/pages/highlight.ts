// Colours blocks of code with Shiki. That takes far longer than all the rest, so where a page can't be cached, its blocks are.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { HastNode } from 'satteri';
import { InputError, messageOf } from '../../shared/errors.ts';
import { hasFunction } from '../../shared/options.ts';
import { childrenOf } from './from-hast.ts';
import { type Child, eachNode, htmlOf, type Node, rawNode, textOf } from './nodes.ts';
import type { ResultCache } from './result-cache.ts';

/** The part of Shiki that this uses. */
interface Shiki {
  bundledLanguages: Record<string, unknown>;
  codeToHast(code: string, options: object): Promise<HastNode>;
}

export function findShiki(project: string): { path: string; version: string } {
  const load = createRequire(join(project, '_'));
  try {
    return { path: load.resolve('shiki'), version: load('shiki/package.json').version };
  } catch {
    throw new InputError('markdown.highlight needs Shiki; run `npm install shiki`');
  }
}

export class Highlighter {
  readonly #options: Record<string, unknown>;
  readonly #cache: ResultCache | undefined;
  readonly #path: string;
  /** All that decides a result, beside the block itself. */
  readonly #settings: string;
  readonly #asHtml: boolean;

  /** `project` is the folder from which Shiki is found. With `asHtml`, a block becomes one piece of HTML. */
  constructor(
    options: true | Record<string, unknown>,
    asHtml: boolean,
    project: string,
    cache?: ResultCache,
  ) {
    const own = options === true ? {} : options;
    this.#options = 'themes' in own ? own : { theme: 'github-light', ...own };
    // Nobody can tell what the user's functions read, so their results aren't kept.
    this.#cache = hasFunction(options) ? undefined : cache;
    this.#asHtml = asHtml;
    const { path, version } = findShiki(project);
    this.#path = path;
    this.#settings = JSON.stringify([version, asHtml, this.#options]);
  }

  async colour(children: Child[]): Promise<void> {
    const blocks: [pre: Node, code: Node][] = [];
    eachNode(children, (node) => {
      const [code] = node.children;
      const isBlock =
        node.tag === 'pre' && node.children.length === 1 && typeof code === 'object' && code.tag === 'code';
      if (isBlock && code.children.every((child) => typeof child === 'string')) blocks.push([node, code]);
    });
    for (const [pre, code] of blocks) {
      const [text, meta] = [textOf(code.children).replace(/\n$/, ''), String(pre.props['data-meta'] ?? '')];
      const language = /\blanguage-([\w#+-]+)/.exec(String(code.props.class))?.[1] ?? 'text';
      const make = (): Promise<Node | string> => this.#blockOf(text, language, meta);
      const block = await (this.#cache?.get(`${this.#settings} ${language} ${meta}\n${text}`, make) ??
        make());
      Object.assign(pre, typeof block === 'string' ? { ...rawNode(block), tag: undefined } : block);
    }
  }

  async #blockOf(text: string, language: string, meta: string): Promise<Node | string> {
    const shiki: Shiki = await import(pathToFileURL(this.#path).href);
    const lang = Object.hasOwn(shiki.bundledLanguages, language.toLowerCase())
      ? language.toLowerCase()
      : 'text';
    const tree = await shiki
      .codeToHast(text, { ...this.#options, lang, meta: { __raw: meta } })
      .catch((error) => {
        throw new InputError(`markdown.highlight: ${messageOf(error)}`);
      });
    const block = childrenOf(tree)[0] as Node;
    Object.assign(block.props, { 'data-language': language }, meta && { 'data-meta': meta });
    return this.#asHtml ? htmlOf([block]) : block;
  }
}
