// Renders one page's body.
import { pathToFileURL } from 'node:url';
import { Highlighter } from './highlight.ts';
import { type MdxContext, runMdx } from './mdx.ts';
import { PageFault } from './nodes.ts';
import { isMdx, type MarkdownOptions } from './options.ts';
import { outlineOf } from './outline.ts';
import { parseMarkdown } from './parse.ts';
import type { ResultCache } from './result-cache.ts';
import { type Template, templateOf } from './template.ts';

export class Renderer {
  readonly #options: MarkdownOptions;
  readonly #highlighter: Highlighter | undefined;

  /** `cache` keeps blocks of code. */
  constructor(options: MarkdownOptions, project: string, cache?: ResultCache) {
    this.#options = options;
    this.#highlighter = options.highlight
      ? new Highlighter(options.highlight, !options.components, project, cache)
      : undefined;
  }

  /** Without a file, the body is Markdown. */
  async render(
    body: string,
    file?: { path: string } & Pick<MdxContext, 'data' | 'importData'>,
  ): Promise<Template> {
    const [{ plugins, components = false }, fileURL] = [this.#options, file && pathToFileURL(file.path)];
    try {
      const children = await (file && isMdx(file.path)
        ? runMdx(body, { ...file, plugins, fileURL })
        : parseMarkdown(body, plugins, fileURL));
      const outline = outlineOf(children);
      await this.#highlighter?.colour(children);
      return templateOf(children, outline, components);
    } catch (error) {
      throw error instanceof RangeError ? new PageFault('the page is nested too deeply', undefined) : error;
    }
  }
}
