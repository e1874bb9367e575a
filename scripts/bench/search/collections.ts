// What the engines search: collections with judged queries, Debian's copy of the Python docs, and real misspellings.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inflateSync } from 'node:zlib';
import { pageIn } from '../../../packer/derived/search/page.ts';
import { mix } from '../../support/data.ts';

export const PYTHON_DOCS = '/usr/share/doc/python3.11/html';
const MISSPELLINGS = '/usr/lib/python3/dist-packages/codespell_lib/data/dictionary.txt';
const API_NAMES = 500;

export interface Text {
  id: string;
  title: string;
  text: string;
}

export interface Question {
  text: string;
  /** How well each document that matters answers it. */
  grades: Map<string, number>;
}

export interface Collection {
  name: string;
  language: string;
  texts: Text[];
  questions: Question[];
  /** A folder of the same documents as HTML, for the engines that read that. */
  site?: string;
}

const linesOf = (path: string): string[] => readFileSync(path, 'utf8').split('\n').filter(Boolean);

/** Each subfolder has docs.jsonl, queries.jsonl and qrels.tsv. A name that ends in `-de` is in German. */
export function judgedIn(folder: string): Collection[] {
  return readdirSync(folder).map((name) => {
    const [texts, queries] = ['docs', 'queries'].map((file) =>
      linesOf(join(folder, name, `${file}.jsonl`)).map((line): Text => JSON.parse(line)),
    );
    const judged = Map.groupBy(
      linesOf(join(folder, name, 'qrels.tsv')).map((line) => line.split('\t')),
      ([query]) => query,
    );
    const questions = queries.flatMap(({ id, text }) => {
      const rows = judged.get(String(id));
      return rows
        ? { text, grades: new Map(rows.map(([, document, grade]) => [document, Number(grade)])) }
        : [];
    });
    return { name, language: /-(\w\w)$/.exec(name)?.[1] ?? 'en', texts, questions };
  });
}

/** The name of a function, a class or a method should find the page that describes it. */
export function pythonDocs(): Collection {
  if (!existsSync(PYTHON_DOCS)) throw new Error("this part needs Debian's python3.11-doc and codespell");
  const paths = readdirSync(PYTHON_DOCS, { recursive: true, encoding: 'utf8' }).filter((path) =>
    path.endsWith('.html'),
  );
  const texts = paths.sort().flatMap((id) => {
    const page = pageIn({ type: 'text/html', text: readFileSync(join(PYTHON_DOCS, id), 'utf8') }, `${id}\0`);
    return page
      ? {
          id,
          title: page.title,
          text: page.sections.map(({ heading, text }) => `${heading} ${text}`).join(' '),
        }
      : [];
  });
  const inventory = readFileSync(join(PYTHON_DOCS, 'objects.inv'));
  const listed = inflateSync(inventory.subarray(inventory.indexOf('zlib.\n') + 6)).toString();
  const questions = [...listed.matchAll(/^(\S+) py:(?:function|class|method) \S+ ([^#\s]+)/gm)]
    .map(([, text, page], i) => ({ order: mix(i), text, grades: new Map([[page, 1]]) }))
    .sort((a, b) => a.order - b.order)
    .slice(0, API_NAMES);
  return { name: 'Python docs', language: 'en', texts, questions, site: PYTHON_DOCS };
}

/** Those of codespell's misspellings that have one correction, which these texts have, while they lack the misspelling. */
export function misspellingsFor(texts: Text[]): [typed: string, meant: string][] {
  const words = new Set(texts.flatMap(({ text }) => text.toLowerCase().match(/[a-z]+/g) ?? []));
  return linesOf(MISSPELLINGS).flatMap((line): [string, string][] => {
    const [, typed, meant] = /^([a-z]+)->([a-z]+)$/.exec(line) ?? [];
    return words.has(meant) && !words.has(typed) ? [[typed, meant]] : [];
  });
}

/** nDCG@10, with linear gain. */
export function gainOf(found: string[], { grades }: Question): number {
  const sum = (gains: number[]): number =>
    gains.slice(0, 10).reduce((total, gain, i) => total + gain / Math.log2(i + 2), 0);
  return sum(found.map((id) => grades.get(id) ?? 0)) / sum([...grades.values()].sort((a, b) => b - a));
}
