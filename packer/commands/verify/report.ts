export const MAX_NAMED_PROBLEMS = 1000;

export interface VerifyReport {
  ok: boolean;
  /** How many keys were checked. */
  keys: number;
  problemCount: number;
  /** The first 1,000. */
  problems: string[];
  warnings: string[];
}
