// The one way from a page's body to its tree, for showing and for searching.
import { type HastNode, markdownToHast, mdxToHast } from 'satteri';
import { finishCallout } from './callouts.ts';
import { inOneDialect, type Rewritten } from './dialects.ts';
import { childrenOf } from './from-hast.ts';
import { type Child, eachNode, type Node } from './nodes.ts';
import type { MarkdownOptions } from './options.ts';
import { parserOptionsFor } from './plugins.ts';
import { mendRawHtml, withRawHtmlParsed } from './raw-html.ts';

const MAY_BE_MDX = /^(import|export) |<[A-Z]|\{\/\*/m;

export async function parseMarkdown(
  body: string,
  plugins: MarkdownOptions['plugins'],
  fileURL: URL | undefined,
): Promise<Child[]> {
  const source = inOneDialect(body, false);
  const children = withCallouts(
    childrenOf(await markdownToHast(source.text, parserOptionsFor(source, plugins, fileURL))),
    source,
  );
  return mendRawHtml(children) ? withRawHtmlParsed(children) : children;
}

/** For a stored body, which doesn't say whether it is MDX. It is if it parses so, and then has anything that only MDX has. Nothing is run. */
export function parseStoredBody(body: string): Child[] {
  const parse = (toHast: typeof markdownToHast): HastNode => {
    const source = inOneDialect(body, toHast === mdxToHast);
    return toHast(source.text, parserOptionsFor(source, [])) as HastNode;
  };
  let tree: HastNode | undefined;
  try {
    tree = MAY_BE_MDX.test(body) ? parse(mdxToHast) : undefined;
  } catch {
    // So it is Markdown, which any text is.
  }
  const children = withCallouts(childrenOf(tree && hasMdx(tree) ? tree : parse(markdownToHast)));
  mendRawHtml(children);
  return children;
}

/** Finishes callouts and blocks of code. With `source`, each node gets its line in the body. */
export function withCallouts(children: Child[], source?: Rewritten): Child[] {
  eachNode(children, (node) => {
    finishCallout(node);
    if (node.tag === 'pre') partLanguage(node);
    const { line } = node;
    if (line && source?.addedLines.length)
      node.line = line - source.addedLines.filter((added) => added < line).length;
  });
  return children;
}

/** Some sites join more to a block's language, as in `ts{2}`, `js:title=a.js` or `rust,ignore`. */
function partLanguage({ props, children: [code] }: Node): void {
  if (typeof code !== 'object') return;
  const [, language, rest] =
    /^(language-[\w#+.-]+)(?:[:,]|(?=[{[]))(.+)/.exec(String(code.props.class)) ?? [];
  if (!language) return;
  code.props.class = language;
  props['data-meta'] = [rest, props['data-meta']].filter(Boolean).join(' ');
}

function hasMdx(node: HastNode): boolean {
  if (node.type === 'mdxjsEsm' || ('name' in node && /^[A-Z]/.test(node.name ?? ''))) return true;
  if (node.type === 'mdxFlowExpression' || node.type === 'mdxTextExpression')
    return /^\s*\/\*/.test(node.value);
  return 'children' in node && node.children.some(hasMdx);
}
