// What pds-edge adds to the parser: containers, and the ids of headings.
import GithubSlugger from 'github-slugger';
import {
  type CompileOptions,
  defineHastPlugin,
  defineMdastPlugin,
  type HastPluginEntry,
  type MdastNode,
  type MdastPluginEntry,
  type MdastVisitorContext,
} from 'satteri';
import { calloutOf, TITLE_CLASS } from './callouts.ts';
import type { Rewritten } from './dialects.ts';
import type { MarkdownOptions } from './options.ts';

/** The visitors that only a plugin for the HTML tree has. */
const HAST_VISITORS = ['element', 'raw', 'comment', 'doctype'];

export function parserOptionsFor(
  { hasContainers, ids }: Rewritten,
  plugins: MarkdownOptions['plugins'],
  fileURL?: URL,
): CompileOptions {
  const { mdast, hast } = pluginsByTree(plugins);
  // A plugin may have a use for directives. Without one, a colon in a page that has no container is only a colon.
  const directive = hasContainers || mdast.length > 0;
  return {
    features: { directive, frontmatter: false },
    mdastPlugins: [...mdast, directive && DIRECTIVES],
    hastPlugins: [headingIds(ids), ...hast],
    fileURL,
  };
}

function pluginsByTree(plugins: MarkdownOptions['plugins'] = []): {
  mdast: readonly MdastPluginEntry[];
  hast: readonly HastPluginEntry[];
} {
  if (!Array.isArray(plugins)) return { mdast: [], hast: [], ...plugins };
  const isForHast = (plugin: object): boolean => HAST_VISITORS.some((name) => name in Object(plugin));
  return { mdast: plugins.filter((plugin) => !isForHast(plugin)), hast: plugins.filter(isForHast) };
}

/** The parser drops a directive that no plugin has taken, with all its text. */
const DIRECTIVES = defineMdastPlugin({
  name: 'pds-edge: containers',
  options: { position: true },
  containerDirective(node, context) {
    if (isTaken(node)) return;
    const [label] = node.children.filter(({ data }) => data && 'directiveLabel' in data);
    const { tag, titleTag, props } = calloutOf(node.name, node.attributes ?? {});
    context.setField(node, 'data', { hName: tag, hProperties: props });
    if (label) context.setField(label, 'data', { hName: titleTag, hProperties: { class: TITLE_CLASS } });
  },
  leafDirective: (node, context) =>
    isTaken(node) ? undefined : { type: 'paragraph', children: [asWritten(node, context)] },
  textDirective: (node, context) => (isTaken(node) ? undefined : asWritten(node, context)),
});

/** Whether a plugin has said what element it becomes. */
function isTaken({ data }: Readonly<MdastNode>): boolean {
  return Object(data).hName !== undefined;
}

function asWritten(
  { position }: Readonly<MdastNode>,
  { source }: MdastVisitorContext,
): { type: 'text'; value: string } {
  return { type: 'text', value: source.slice(position?.start.offset, position?.end.offset ?? 0) };
}

/** A heading without an id of its own gets the one that GitHub would give it. */
function headingIds(ownIds: string[]): HastPluginEntry {
  const slugger = new GithubSlugger();
  for (const id of ownIds) slugger.occurrences[id] = 0;
  return defineHastPlugin({
    name: 'pds-edge: headings',
    element: [
      {
        filter: ['h1', 'h2', 'h3', 'h4', 'h5', 'h6'],
        visit(node, context) {
          if (node.properties.id) return;
          const whole = context.textContent(node).trim();
          // To look at a node's children, the parser has to copy the whole tree.
          const last = whole.endsWith(']') ? node.children.at(-1) : undefined;
          const [mark, id] = (last?.type === 'text' && / *\[#(\S+)\]$/.exec(last.value)) || [];
          if (last?.type === 'text' && mark)
            context.setField(last, 'value', last.value.slice(0, -mark.length));
          context.setProperty(node, 'id', id ?? (slugger.slug(whole) || slugger.slug('section')));
        },
      },
    ],
  });
}
