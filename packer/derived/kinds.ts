// The kinds of derived data. A new one needs a line here, and its version in recipe/stored.ts.

import type { Spec } from '../../shared/format/manifest.ts';
import type { VERSIONS } from '../recipe/stored.ts';
import type { Derivation } from './derivation.ts';

/** Each is loaded only when it is needed. */
const KINDS: Record<
  keyof typeof VERSIONS,
  () => Promise<(settings: never) => Derivation | Promise<Derivation>>
> = {
  columns: async () => (await import('./columns/derivation.ts')).columnsDerivation,
  files: async () => (await import('./files/derivation.ts')).filesDerivation,
  index: async () => (await import('./index/derivation.ts')).indexDerivation,
  search: async () => (await import('./search/derivation.ts')).searchDerivation,
};

export async function derivationOf({ kind, settings }: Spec): Promise<Derivation> {
  return (await KINDS[kind as keyof typeof KINDS]())(settings as never);
}
