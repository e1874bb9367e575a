// A Worker can't run code that it is given, so MDX runs here, at build time. What it imports is only a name.
import { defineHastPlugin, mdxToJs } from 'satteri';
import { messageOf } from '../../shared/errors.ts';
import { inOneDialect } from './dialects.ts';
import { metaOf } from './from-hast.ts';
import { childrenIn, JSX_RUNTIME, placeholder } from './jsx.ts';
import { type Child, PageFault } from './nodes.ts';
import type { MarkdownOptions } from './options.ts';
import { withCallouts } from './parse.ts';
import { parserOptionsFor } from './plugins.ts';

const AsyncFunction = (async () => {}).constructor as FunctionConstructor;

/** Only attributes come through JSX. */
const CODE_META = defineHastPlugin({
  name: 'pds-edge: code',
  element: {
    filter: ['pre'],
    visit(node, context) {
      const meta = metaOf(node);
      if (meta) context.setProperty(node, 'data-meta', meta);
    },
  },
});

export interface MdxContext {
  plugins: MarkdownOptions['plugins'];
  fileURL: URL | undefined;
  /** The page has this as `frontmatter`. */
  data: unknown;
  /** What an import of a picture, of JSON or of raw text gives. Undefined for any other, which is code. */
  importData(path: string, line: number | undefined): unknown;
}

export async function runMdx(
  body: string,
  { plugins, fileURL, data, importData }: MdxContext,
): Promise<Child[]> {
  const source = inOneDialect(body, true);
  const options = parserOptionsFor(source, plugins, fileURL);
  const imported = new Map<string, unknown>([['frontmatter', data]]);
  const imports = defineHastPlugin({
    name: 'pds-edge: imports',
    options: { position: true },
    mdxjsEsm(node, context) {
      // The parser counts in bytes.
      const bytes = Buffer.from(node.value);
      for (const statement of node.parseExpression()?.body ?? []) {
        if (!('source' in statement && statement.source)) continue;
        const { start, end } = statement as unknown as { start: number; end: number };
        const line =
          (node.position?.start.line ?? 1) + bytes.toString('latin1', 0, start).split('\n').length - 1;
        if (statement.type !== 'ImportDeclaration')
          throw new PageFault("a page can't export from another file; import what it needs", line);
        const value =
          statement.specifiers.length > 0 ? importData(String(statement.source.value), line) : undefined;
        for (const one of statement.specifiers) {
          const own =
            one.type === 'ImportSpecifier' && 'name' in one.imported
              ? Object(value)[one.imported.name]
              : value;
          imported.set(one.local.name, value === undefined ? placeholder(one.local.name) : own);
        }
        bytes.write(bytes.toString('latin1', start, end).replace(/./g, ' '), start, 'latin1');
      }
      context.setField(node, 'value', bytes.toString());
    },
  });

  let code: string;
  try {
    ({ code } = await mdxToJs(source.text, {
      ...options,
      hastPlugins: [...(options.hastPlugins ?? []), CODE_META, imports],
      outputFormat: 'function-body',
      development: true,
      elementAttributeNameCase: 'html',
      stylePropertyNameCase: 'css',
    }));
  } catch (error) {
    const [, line, problem] =
      /^(\d+):\d+: (.*?)( \(\d+:\d+\))?( \([\w:-]+\))?$/s.exec(messageOf(error)) ?? [];
    throw line ? new PageFault(`this isn't MDX: ${problem}`, Number(line)) : error;
  }
  // A component that the page doesn't import is the app's to give, as any other is.
  const names = Array.from(code.matchAll(/_missingMdxReference\("([^".]+)/g), ([, name]) => name);
  const components = Object.fromEntries(names.map((name) => [name, placeholder(name)]));
  try {
    const page = await new AsyncFunction(
      '_runtime',
      ...imported.keys(),
      `return (async function () {${code}})(_runtime)`,
    )(JSX_RUNTIME, ...imported.values());
    return withCallouts(childrenIn(page.default({ components }), undefined), source);
  } catch (error) {
    if (error instanceof PageFault && error.line) throw error;
    // The message mostly has the name that went wrong.
    const name = /^[\w$]+(?=[ .])|(?<=reading ')[\w$]+/.exec(messageOf(error).replace(/^Cannot /, ' '))?.[0];
    const line = body
      .split('\n')
      .findIndex((text) => name && text.includes(name) && /[{=]/.test(text) && !text.startsWith('import '));
    throw new PageFault(
      error instanceof PageFault ? error.message : `the page's code threw: ${messageOf(error)}`,
      line + 1 || undefined,
    );
  }
}
