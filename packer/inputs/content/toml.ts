// TOML to JSON text. It reads the parser's syntax tree, which has each number and date as it was written. The library
// doesn't promise to keep that tree's shape, so package.json pins its version.
import { parseDocument, type TomlDocument } from '@decimalturn/toml-patch';
import { printable } from '../../../shared/key.ts';
import { inputError, type Place } from '../../rows/place.ts';
import { numberText, objectText } from './json-text.ts';

type Block = TomlDocument['cst'][number];
type Member = Extract<Block, { type: 'KeyValue' }>;
type Value = Member['value'];
/** A table by its members' names. A finished value is its JSON text. */
type Tree = Map<string, Tree | Tree[] | string>;

/** `text` starts at `start` in its file. */
export function tomlToJson(text: string, start: Place): string {
  try {
    const document = parseDocument(text);
    // Only this checks that no key is defined twice.
    void document.toJsObject;
    return textOf(treeOf(document.cst));
  } catch (error) {
    if (error instanceof RangeError) throw inputError(start, 'the TOML is nested too deeply');
    const { line = 1, column = 0, message } = error as Error & { line?: number; column?: number };
    const place = { ...start, line: start.line + line - 1, column: column + 1 };
    throw inputError(
      place,
      `not valid TOML: ${printable(message.slice(message.lastIndexOf('^\n') + 1).trim())}`,
    );
  }
}

function treeOf(blocks: readonly Block[], tree: Tree = new Map()): Tree {
  for (const block of blocks) {
    if (block.type === 'Comment') continue;
    const path = block.type === 'KeyValue' ? block.key.value : block.key.item.value;
    const [parent, name] = [path.slice(0, -1).reduce(tableIn, tree), path[path.length - 1]];
    if (block.type === 'KeyValue') parent.set(name, valueText(block.value));
    else {
      if (block.type === 'TableArray') parent.set(name, withNewTable(parent.get(name) as Tree[] | undefined));
      treeOf(block.items, tableIn(parent, name));
    }
  }
  return tree;
}

function withNewTable(tables: Tree[] = []): Tree[] {
  tables.push(new Map());
  return tables;
}

/** The name of an array of tables stands for its last one. */
function tableIn(tree: Tree, name: string): Tree {
  if (!tree.has(name)) tree.set(name, new Map());
  const found = tree.get(name) as Tree | Tree[];
  return Array.isArray(found) ? found[found.length - 1] : found;
}

function valueText(node: Value): string {
  if (node.type === 'InlineArray')
    return `[${node.items.map(({ item }) => valueText(item as Value)).join(',')}]`;
  if (node.type === 'InlineTable') return textOf(treeOf(node.items.map(({ item }) => item)));
  if (node.type === 'Integer' || node.type === 'Float') return numberText(node.raw);
  return JSON.stringify(node.type === 'DateTime' ? node.raw : node.value);
}

function textOf(tree: Tree | Tree[] | string): string {
  if (typeof tree === 'string') return tree;
  if (Array.isArray(tree)) return `[${tree.map(textOf).join(',')}]`;
  return objectText(Array.from(tree, ([name, member]) => [name, textOf(member)]));
}
