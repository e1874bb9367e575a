// TOML to JSON text. It reads the parser's syntax tree, which has each number and date as it was written.
import { type AST, ParseError, parseTOML } from 'toml-eslint-parser';
import { printable } from '../../../shared/key.ts';
import { inputError, type Place } from '../../rows/place.ts';
import { errorAt, numberText, objectText } from './json-text.ts';

/** A table by its members' names, or an array of tables by number. A finished value is its JSON text. */
type Tree = Map<string | number, Tree | string>;

/** `text` starts at `start` in its file. */
export function tomlToJson(text: string, start: Place): string {
  try {
    return textOf(treeOf(parseTOML(text, { tomlVersion: '1.1' }).body[0].body));
  } catch (error) {
    if (error instanceof RangeError) throw inputError(start, 'the TOML is nested too deeply');
    if (!(error instanceof ParseError)) throw error;
    throw errorAt(text, start, error.index, `not valid TOML: ${printable(error.message)}`);
  }
}

/** The parser has checked that no key is defined twice. */
function treeOf(body: (AST.TOMLKeyValue | AST.TOMLTable)[], tree: Tree = new Map()): Tree {
  for (const node of body) {
    if (node.type === 'TOMLTable') treeOf(node.body, branchAt(tree, node.resolvedKey));
    else {
      const path = node.key.keys.map((key) => (key.type === 'TOMLBare' ? key.name : key.value));
      branchAt(tree, path.slice(0, -1)).set(path[path.length - 1], valueText(node.value));
    }
  }
  return tree;
}

function branchAt(tree: Tree, path: (string | number)[]): Tree {
  let branch = tree;
  for (const step of path) {
    if (!branch.has(step)) branch.set(step, new Map());
    branch = branch.get(step) as Tree;
  }
  return branch;
}

function valueText(node: AST.TOMLContentNode): string {
  if (node.type === 'TOMLArray') return `[${node.elements.map(valueText).join(',')}]`;
  if (node.type === 'TOMLInlineTable') return textOf(treeOf(node.body));
  if (node.kind === 'integer' || node.kind === 'float') return numberText(node.number);
  return JSON.stringify('datetime' in node ? node.datetime : node.value);
}

function textOf(tree: Tree | string): string {
  if (typeof tree === 'string') return tree;
  if (tree.has(0)) return `[${Array.from(tree.values(), textOf).join(',')}]`;
  return objectText(Array.from(tree, ([name, member]) => [String(name), textOf(member)]));
}
