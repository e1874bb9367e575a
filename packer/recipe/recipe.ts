// A recipe says how an archive was made, so that whatever changes it later gives what a fresh pack would.
// It holds no file's path, no code and no secret.

import { hash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Spec } from '../../shared/format/manifest.ts';
import type { EncodedKey, Key } from '../../shared/key.ts';
import { prefixesOf } from '../../shared/key.ts';

export interface Recipe {
  /** The options that shaped its keys and values. False and [] say that one was not given, and mustn't be. */
  options: Record<string, unknown>;
  /** The keys and folders that were left out, each as the number of segments put before it since, and a digest. */
  removed?: string[];
  code?: Code;
  derived: Spec[];
}

/** Which of the user's functions took part. */
export interface Code {
  schema: boolean;
  transform: boolean;
  /** Set if the option `markdown` has functions, and if there are `references` to check. */
  markdown?: true;
  references?: true;
  /** The archive's name in the config that has them. */
  name?: string;
  /** The folder that the transform has put each key into, if that is all that it has done to keys. */
  folder?: Key;
}

export const NO_RECIPE: Recipe = { options: {}, derived: [] };

export function removalOf(key: EncodedKey, depth = 0): string {
  return `${depth} ${hash('sha256', key, 'base64url').slice(0, 12)}`;
}

/** The same, once that many more segments stand before each key. */
export function deeperRemoval(removal: string, more: number): string {
  return removal.replace(/\d+/, (depth) => String(Number(depth) + more));
}

/** Gives a test of whether a key is among these removals, or inside one. */
export function removalTest(removals: string[]): (key: EncodedKey) => boolean {
  const [all, depths] = [new Set(removals), [...new Set(removals.map((one) => Number.parseInt(one, 10)))]];
  return (key) =>
    depths.some((depth) =>
      prefixesOf(key.split('\0').slice(depth).join('\0')).some((one) => all.has(removalOf(one, depth))),
    );
}

/** Without the members that are undefined, as it is once it has been stored. */
export function asStored<T>(value: T): T {
  return JSON.parse(JSON.stringify(value));
}

/** For one archive that is made of several: the options that all of them share, and the removals and the code of any. */
export function commonRecipe([first = NO_RECIPE, ...others]: Recipe[]): Omit<Recipe, 'derived'> {
  const isShared = (part: (recipe: Recipe) => unknown): boolean =>
    others.every((other) => isDeepStrictEqual(part(other), part(first)));
  const names = Object.keys(first.options).filter((name) => isShared(({ options }) => options[name]));
  const removed = [...new Set([first, ...others].flatMap((one) => one.removed ?? []))].sort();
  const codes = [first, ...others].flatMap(({ code }) => code ?? []);
  return {
    options: Object.fromEntries(names.map((name) => [name, first.options[name]])),
    removed: removed.length > 0 ? removed : undefined,
    code: isShared(({ code }) => code) ? first.code : joinedCode(codes),
  };
}

/** No one entry of a config has the functions of several. */
export function joinedCode(codes: Code[]): Code {
  const has = (name: keyof Code): boolean => codes.some((code) => code[name]);
  return { schema: has('schema'), transform: has('transform'), markdown: has('markdown') || undefined };
}

/** Which of two records gets a second key that both have. */
export function policyOf({ options: { onDuplicate } }: Pick<Recipe, 'options'>): 'error' | 'first' | 'last' {
  return onDuplicate === 'first' || onDuplicate === 'last' ? onDuplicate : 'error';
}
