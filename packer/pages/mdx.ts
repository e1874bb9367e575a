// A Worker can't run code that it is given, so MDX runs here, at build time. What it imports is only a name.
import { defineHastPlugin, mdxToJs } from 'satteri';
import { messageOf } from '../../shared/errors.ts';
import { quote } from '../rows/place.ts';
import { inOneDialect } from './dialects.ts';
import { metaOf } from './from-hast.ts';
import { childrenIn, importProblem, JSX_RUNTIME, placeholder } from './jsx.ts';
import { type Child, PageFault } from './nodes.ts';
import { isDataImport, type MarkdownOptions } from './options.ts';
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
  /** For each name that stands for code, the path that it is from. */
  const unrun = new Map<string, string>();
  const imports = defineHastPlugin({
    name: 'pds-edge: imports',
    options: { position: true },
    mdxjsEsm(node, context) {
      // The parser counts in bytes.
      const bytes = Buffer.from(node.value);
      for (const statement of node.parseExpression()?.body ?? []) {
        const { start, end } = statement as unknown as { start: number; end: number };
        const blank = (): unknown =>
          bytes.write(bytes.toString('latin1', start, end).replace(/./g, ' '), start, 'latin1');
        if (!('source' in statement && statement.source)) {
          if (isUnusedExport(statement, body)) blank();
          continue;
        }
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
          if (value === undefined) unrun.set(one.local.name, String(statement.source.value));
          else imported.set(one.local.name, own);
        }
        blank();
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
  const barred = [...unrun.keys()].filter((name) => !isComponentIn(code, name));
  for (const name of unrun.keys()) if (!barred.includes(name)) imported.set(name, placeholder(name));
  try {
    // Any stand-in would pass for true. A name whose declaration is never reached throws at every use.
    const page = await new AsyncFunction(
      '_runtime',
      ...imported.keys(),
      `return (async function () {${code}})(_runtime); ${barred.map((name) => `let ${name};`).join('')}`,
    )(JSX_RUNTIME, ...imported.values());
    return withCallouts(childrenIn(page.default({ components }), undefined), source);
  } catch (error) {
    throw error instanceof PageFault && error.line ? error : faultOf(error, body, unrun);
  }
}

/** What a page exports only for its framework, such as `metadata`, needn't run, and so may use any import. */
function isUnusedExport(statement: object, body: string): boolean {
  const { type, declaration, specifiers } = Object(statement);
  if (type !== 'ExportNamedDeclaration') return false;
  if (!declaration)
    return specifiers.every(({ exported }: { exported: { name: string } }) => exported.name !== 'default');
  const name = declaration.declarations?.length === 1 && declaration.declarations[0].id.name;
  return Boolean(name) && body.split(new RegExp(wordPattern(name))).length === 2;
}

/** Whether the compiled page has it as a tag or, if it is named as components are, only passes it on. */
function isComponentIn(code: string, name: string): boolean {
  const word = wordPattern(name);
  const asValue = String.raw`${word}\s*(\.[a-z]|[?[&|]|[!=]=)|(!|[!=]=|typeof |\{\s*[a-z][^}]*\}\s*=)\s*${word}`;
  return (
    new RegExp(`_jsxDEV\\(${word}`).test(code) ||
    (/^[A-Z].*[a-z]/.test(name) && !new RegExp(asValue).test(code))
  );
}

function faultOf(error: unknown, body: string, unrun: Map<string, string>): PageFault {
  const message = messageOf(error);
  // The message mostly has the name that went wrong.
  const name = /^[\w$]+(?=[ .])|(?<=(reading|access) ')[\w$]+/.exec(message.replace(/^Cannot /, ' '))?.[0];
  const use = name === undefined ? undefined : new RegExp(`^(?!import ).*[{=].*${wordPattern(name)}`);
  const line = body.split('\n').findIndex((text) => use?.test(text)) + 1 || undefined;
  const path = error instanceof ReferenceError ? unrun.get(name ?? '') : undefined;
  if (path === undefined)
    return new PageFault(error instanceof PageFault ? message : `the page's code threw: ${message}`, line);
  return new PageFault(
    isDataImport(path)
      ? `${name} is imported from ${quote(path)}, and a build reads such a file only by a path that starts with ./ or ../`
      : importProblem(name as string),
    line,
  );
}

function wordPattern(name: string): string {
  return `(?<![\\w$])${name.replaceAll('$', '\\$')}(?![\\w$])`;
}
