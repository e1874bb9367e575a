// Finds what a config's code reads beside its inputs. It goes by the text, and where that leaves a doubt, the archive is built.

const VARIABLE = /\benv(?:\??\.|\[['"])(\w+)/g;
const CLOCK = /\bDate\.now\b|\bnew Date\b(?!\(\s*[^\s)])|\bDate\(\s*\)|\bTemporal\.Now\b/;
const CHANCE = /\bMath\.random\b|\brandom(UUID|Bytes|Int)\b|\bgetRandomValues\b/;
const OUTSIDE = /\bfetch\(|['"](node:)?(child_process|https?|net)['"]/;
/** The environment is used, but not by a variable's name; or it is filled from a file. */
const WHOLE_ENVIRONMENT = /\benv\b(?!\??\.\w|\[['"])|\bloadEnv(File)?\b|\bdotenv/;
const FILES = /['"](node:)?fs(\/promises)?['"]|\bglob(by|Sync)?\(/;

export interface HiddenInputs {
  /** The environment variables that it names. */
  variables: string[];
  /** Whether it can give another result at each run. */
  isVolatile: boolean;
  /** Whether it reads files by itself. Only `watch` can say which. */
  readsFiles: boolean;
}

export function hiddenInputsOf(code: string): HiddenInputs {
  return {
    variables: [...new Set(Array.from(code.matchAll(VARIABLE), ([, name]) => name))],
    isVolatile: [CLOCK, CHANCE, OUTSIDE, WHOLE_ENVIRONMENT].some((sign) => sign.test(code)),
    readsFiles: FILES.test(code),
  };
}
