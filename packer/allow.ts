// `--allow`: the user's word that something which is usually a slip is meant.
import { checkChoice } from '../shared/options.ts';

export const ALLOWANCES = ['dropped', 'empty', 'expiry', 'kv-metadata', 'removed', 'total-row'] as const;
export type Allowance = (typeof ALLOWANCES)[number];

export interface AllowOptions {
  /**
   * What to go on with, where that would otherwise be a stop. `dropped` lets an update leave entries out, though their earlier
   * versions can't be found. `empty` lets an archive without keys replace one that has some.
   * `expiry` and `kv-metadata` drop those from KV's keys. `removed` takes keys that the archive's pack left out with --remove.
   * `total-row` keeps a table's last row that looks like a sum.
   */
  allow?: Allowance | readonly Allowance[];
}

export function allowancesIn({ allow = [] }: AllowOptions): Allowance[] {
  const all = [allow].flat();
  for (const one of all) checkChoice('allow', one, ALLOWANCES);
  return all;
}

export function emptyingProblem(name: string): string {
  return `this would leave ${name} without any keys, as a failed export does, so nothing was changed; if that is meant, pass --allow empty`;
}
