// Generated users, written in each form that a flag of `pds pack` reads.
import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { user } from './data.ts';

export interface GeneratedInput {
  /** How many files or records such an input usually has. */
  count: number;
  flags: string[];
  /** Writes the input under this name, with an extension if it needs one, and gives its path. */
  write(name: string, count: number): string;
}

type User = { id: number; name: string; plan: string; note: string };

const FILES_A_FOLDER = 1000;
const RECORDS_A_WRITE = 10_000;

function userAt(i: number): User {
  const { key, json } = user(i, 22);
  return { ...JSON.parse(json), name: key[1] };
}

function folder(extension: string, flag: string, textOf: (one: User) => string): GeneratedInput {
  function write(name: string, count: number): string {
    for (let i = 0; i < count; i++) {
      const inner = join(name, String(Math.floor(i / FILES_A_FOLDER)));
      if (i % FILES_A_FOLDER === 0) mkdirSync(inner, { recursive: true });
      writeFileSync(join(inner, i + extension), textOf(userAt(i)));
    }
    return name;
  }
  return { count: 10_000, flags: [flag], write };
}

function file(
  extension: string,
  flags: string,
  textOf: (one: User) => string,
  [start, between, end] = ['', '\n', '\n'],
): GeneratedInput {
  function write(name: string, count: number): string {
    const path = name + extension;
    for (let i = 0; i < count; i += RECORDS_A_WRITE) {
      const texts = Array.from({ length: RECORDS_A_WRITE }, (_, n) => textOf(userAt(i + n)));
      appendFileSync(path, (i === 0 ? start : between) + texts.join(between));
    }
    appendFileSync(path, end);
    return path;
  }
  return { count: 200_000, flags: flags.split(' '), write };
}

const json = (one: User): string => JSON.stringify(one);
const lines = (one: User, sign: string): string =>
  Object.entries(one)
    .map(([name, value]) => `${name}${sign}${JSON.stringify(value)}\n`)
    .join('');

export const INPUTS: Record<string, GeneratedInput> = {
  '--files': folder('.html', '--files', ({ name, note }) => `<h1>${name}</h1>${`<p>${note}\n`.repeat(20)}`),
  Markdown: folder('.md', '--content', (one) => `---\n${lines(one, ': ')}---\n${`${one.note}\n`.repeat(20)}`),
  YAML: folder('.yaml', '--content', (one) => lines(one, ': ')),
  TOML: folder('.toml', '--content', (one) => lines(one, ' = ')),
  '--records': file('.json', '--records data.items --key id:pad8', json, ['{"data":{"items":[', ',', ']}}']),
  '--columns and --value': file(
    '.csv',
    '--columns from,to --key from:path --value to',
    ({ id, plan, name }) => `/${plan}/${name},/users/${id}`,
  ),
  '--index': file('.jsonl', '--key id --index by-name=name:lower', json),
  collect: file('.jsonl', '--key plan,seats --on-duplicate collect', json),
  '--format kv': file('.json', '--format kv', (one) => JSON.stringify({ key: one.name, value: json(one) }), [
    '[',
    ',',
    ']',
  ]),
};
