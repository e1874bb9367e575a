// Renders one page's body.
import { pathToFileURL } from 'node:url';
import type { Heading, PageNode } from '../../shared/pages/tree.ts';
import { finished, type Resolver } from './finish.ts';
import { Highlighter } from './highlight.ts';
import { type MdxContext, runMdx } from './mdx.ts';
import { htmlOf, PageFault } from './nodes.ts';
import type { MarkdownOptions } from './options.ts';
import { outlineOf } from './outline.ts';
import { parseMarkdown } from './parse.ts';
import type { ResultCache } from './result-cache.ts';

export interface Rendered {
  /** What takes the place of `body`. */
  members: ({ html: string } | { tree: PageNode[] }) & { headings: Heading[]; excerpt: string };
  /** Those that a link may name. */
  ids: string[];
}

export class Renderer {
  readonly #options: MarkdownOptions;
  readonly #highlighter: Highlighter | undefined;

  constructor(options: MarkdownOptions, project: string, cache: ResultCache) {
    this.#options = options;
    this.#highlighter = options.highlight
      ? new Highlighter(options.highlight, !options.components, project, cache)
      : undefined;
  }

  /** `path` is empty for a body that isn't from a file. */
  async render(
    body: string,
    path: string,
    resolve: Resolver,
    context: Pick<MdxContext, 'data' | 'importData'>,
  ): Promise<Rendered> {
    const [{ plugins, components = false }, fileURL] = [
      this.#options,
      path ? pathToFileURL(path) : undefined,
    ];
    try {
      const children = await (/\.mdx$/i.test(path)
        ? runMdx(body, { ...context, plugins, fileURL })
        : parseMarkdown(body, plugins, fileURL));
      const { ids, ...outline } = outlineOf(children);
      await this.#highlighter?.colour(children);
      const tree = finished(children, resolve, components);
      return {
        members: {
          ...(components ? { tree } : { html: htmlOf(tree as Parameters<typeof htmlOf>[0]) }),
          ...outline,
        },
        ids,
      };
    } catch (error) {
      throw error instanceof RangeError ? new PageFault('the page is nested too deeply', undefined) : error;
    }
  }
}
