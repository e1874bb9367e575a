// A recipe says how an archive was made, so that whatever changes it later gives what a fresh pack would.
// It holds no file's path, no code and no secret.

import { hash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Spec } from '../../shared/format/manifest.ts';
import type { EncodedKey, Key } from '../../shared/key.ts';

export interface Recipe {
  /** The options that shaped its keys and values. False and [] say that one was not given, and mustn't be. */
  options: Record<string, unknown>;
  /** Digests of the keys and folders that were left out, whose names may be a secret. */
  removed?: string[];
  code?: Code;
  derived: Spec[];
}

/** Which of the user's functions took part. */
export interface Code {
  schema: boolean;
  transform: boolean;
  /** The archive's name in the config that has them. */
  name?: string;
  /** The folder that the transform has put each key into, if that is all that it has done to keys. */
  folder?: Key;
}

export const NO_RECIPE: Recipe = { options: {}, derived: [] };

export function digestOfKey(key: EncodedKey): string {
  return hash('sha256', key, 'base64url').slice(0, 12);
}

/** Without the members that are undefined, as it is once it has been stored. */
export function asStored<T>(value: T): T {
  return JSON.parse(JSON.stringify(value));
}

/** For one archive that is made of several: the options that all of them share, and the code that any has had. */
export function commonRecipe([first = NO_RECIPE, ...others]: Recipe[]): Omit<Recipe, 'derived'> {
  const isShared = (part: (recipe: Recipe) => unknown): boolean =>
    others.every((other) => isDeepStrictEqual(part(other), part(first)));
  const names = Object.keys(first.options).filter((name) => isShared(({ options }) => options[name]));
  const codes = [first, ...others].flatMap(({ code }) => code ?? []);
  return {
    options: Object.fromEntries(names.map((name) => [name, first.options[name]])),
    removed: isShared(({ removed }) => removed) ? first.removed : undefined,
    code: isShared(({ code }) => code) ? first.code : joinedCode(codes),
  };
}

/** No one entry of a config has the functions of several. */
export function joinedCode(codes: Code[]): Code {
  return { schema: codes.some(({ schema }) => schema), transform: codes.some(({ transform }) => transform) };
}

/** Which of two records gets a second key that both have. */
export function policyOf({ options: { onDuplicate } }: Pick<Recipe, 'options'>): 'error' | 'first' | 'last' {
  return onDuplicate === 'first' || onDuplicate === 'last' ? onDuplicate : 'error';
}
