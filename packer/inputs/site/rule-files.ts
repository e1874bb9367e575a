// Turns a site's `_headers` and `_redirects` into the keys that shared/site-rules.ts draws.

import { formatCount } from '../../../shared/amounts.ts';
import { fromUtf8 } from '../../../shared/bytes.ts';
import { InputError } from '../../../shared/errors.ts';
import { fileIn } from '../../../shared/json/file.ts';
import { type EncodedKey, encodeKey } from '../../../shared/key.ts';
import { KiB } from '../../../shared/limits.ts';
import {
  FALLBACKS_KEY,
  HEADER_RULES_KEY,
  PATTERNS_KEY,
  type PatternRedirect,
  PLACEHOLDER,
  RULE_FILES,
  type RuleFile,
} from '../../../shared/site-rules.ts';
import { formatPlace, wholeOf } from '../../rows/place.ts';
import type { Json } from '../json/value.ts';
import type { RowMaker } from '../row-maker.ts';
import { AS_IT_IS } from '../row-maker.ts';
import type { Chunks } from '../text/bytes.ts';
import { eachLine } from '../text/lines.ts';
import { HeaderRules, parseRedirect, RuleError, ruleIn } from './parse-rules.ts';

const FAULTS_TO_SHOW = 20;
/** A Worker tries each pattern in turn. Static assets allow 100. */
const MAX_PATTERNS = 2000;
const MAX_PATH_BYTES = 4 * KiB - '_redirects'.length;

type Importer = RowMaker & { textOf(bytes: Uint8Array, path: string): Chunks };

export class RuleFiles {
  /** The rules are made at the end, from the file that wins, so that none of an older file's stay. */
  readonly #files = new Map<RuleFile, { json: Json; origin: string }>();
  readonly #importer: Importer;

  constructor(importer: Importer) {
    this.#importer = importer;
  }

  /** The folders that these files fill. An update empties them first. */
  get folders(): EncodedKey[] {
    return [...this.#files.keys()].map((name) => encodeKey([name]));
  }

  /** Gives whether this is a rule file, or one of the keys that were made from it. If so, the caller leaves it out. */
  takes(key: EncodedKey, json: Json, origin: string): boolean {
    const { prefix, onDuplicate } = this.#importer.options;
    const name = key[0] === '_' && prefix === '' && RULE_FILES.find((one) => key.startsWith(`${one}\0`));
    if (!name) return false;
    const rest = key.slice(name.length + 1);
    if (rest.length > 1)
      return (
        this.#files.has(name) &&
        (rest[0] === '/' || [HEADER_RULES_KEY, PATTERNS_KEY, FALLBACKS_KEY].includes(key))
      );
    if (!fileIn(json.bytes) || this.#importer.leavesOut(key)) return false;
    this.#importer.addEncoded(encodeKey([name, '']), json, wholeOf(origin), AS_IT_IS);
    if (onDuplicate === 'last' || !this.#files.has(name)) this.#files.set(name, { json, origin });
    return true;
  }

  async finish(): Promise<void> {
    if (this.#files.has('_headers')) {
      const rules = new HeaderRules();
      await this.#eachRule('_headers', (text) => rules.add(text));
      this.#add(HEADER_RULES_KEY, rules.sorted());
    }
    if (!this.#files.has('_redirects')) return;
    const [patterns, fallbacks]: PatternRedirect[][] = [[], []];
    const seen = new Set<string>();
    await this.#eachRule('_redirects', (text) => {
      const { from, isFallback, ...redirect } = parseRedirect(text);
      // The first rule that matches wins.
      if (seen.has(from)) return;
      if (from.length > MAX_PATH_BYTES) throw new RuleError('the path is too long');
      seen.add(from);
      if (!from.match(PLACEHOLDER) && !isFallback)
        this.#add(encodeKey(['_redirects', from]), { ...redirect, after: patterns.length || undefined });
      else if (patterns.length + fallbacks.length < MAX_PATTERNS)
        (isFallback ? fallbacks : patterns).push({ from, ...redirect });
      else throw new RuleError(`there are over ${formatCount(MAX_PATTERNS, 'rule')} with * or :name`);
    });
    if (patterns.length > 0) this.#add(PATTERNS_KEY, patterns);
    if (fallbacks.length > 0) this.#add(FALLBACKS_KEY, fallbacks);
  }

  #add(key: EncodedKey, value: object): void {
    const json = { bytes: Buffer.from(JSON.stringify(value)), nonFinite: false };
    this.#importer.addEncoded(key, json, wholeOf(key.slice(0, key.indexOf('\0'))), AS_IT_IS);
  }

  /** Any rule may be one that hides something, so none is ever skipped. */
  async #eachRule(name: RuleFile, visit: (text: string) => void): Promise<void> {
    const importer = this.#importer;
    const { json, origin } = this.#files.get(name) as { json: Json; origin: string };
    const faults: string[] = [];
    await eachLine(
      importer.textOf(fileIn(json.bytes)?.bytes as Uint8Array, origin),
      origin,
      (line, place) => {
        try {
          const text = ruleIn(fromUtf8(line));
          if (text) visit(text);
        } catch (error) {
          if (!(error instanceof RuleError)) throw error;
          faults.push(`${formatPlace(place)}: ${error.message}`);
        }
      },
    );
    if (faults.length > 0)
      throw new InputError(
        [
          `${name} has ${formatCount(faults.length, 'line')} that can't be followed; mend or delete each:`,
          ...faults.slice(0, FAULTS_TO_SHOW),
        ].join('\n  '),
      );
  }
}
