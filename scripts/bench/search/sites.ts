// The two data sets whose searches are costed, as our archives and as MiniSearch's indexes.
import { readFileSync } from 'node:fs';
import { type PackOptions, pack } from '../../../packer/index.ts';
import type { PackInput } from '../../../packer/inputs/read-all.ts';
import { CITY_SEARCH, cities, mix, type Row, randomFrom } from '../../support/data.ts';
import { FOLDER } from '../sets.ts';
import { type Collection, pythonDocs, type Text } from './collections.ts';

export interface Site {
  name: string;
  input: () => PackInput;
  options: PackOptions;
  queries: string[];
  texts?: Text[];
}

export function docsSite({ name, site, texts, questions }: Collection = pythonDocs()): Site {
  const phrases = [
    'read a file line by line',
    'list comprehension',
    'async context manager',
    'sort dictionary by value',
    'regular expression groups',
    'virtual environment',
    'decorator',
    'thread pool',
    'f-string',
    'parse command line arguments',
  ];
  const names = questions.slice(0, 10).map(({ text }) => text);
  const unfinished = ['js', 'subproc', 'datetime.str', 'http serv', 'type hin'];
  const options = { files: true, search: '@page' };
  return {
    name,
    input: () => site as string,
    options,
    texts,
    queries: [...phrases, ...names, ...unfinished],
  };
}

export function citiesSite(): Site {
  const texts = Array.from(cities(), ({ key, json }) => {
    const { name, altName } = JSON.parse(json);
    return { id: key.join('/'), title: name, text: altName };
  });
  const names = Array.from({ length: 10 }, (_, i) => texts[mix(i + 1) % texts.length].title);
  const typed = [
    'sao pa',
    'new y',
    'san',
    'lond',
    'springfield',
    'saint pet',
    'ber',
    'los angeles',
    'kra',
    'rio de j',
    'm',
    'paris',
    'santa cruz',
    'to',
    'port',
  ];
  return { name: 'cities', input: cities, options: CITY_SEARCH, texts, queries: [...names, ...typed] };
}

/** The nth of half a million words is 1/n as common as the first. */
export function generatedSite(count: number): Site {
  const wordAt = (rank: number): string =>
    mix(rank)
      .toString(26)
      .slice(0, 4 + (rank % 4))
      .replace(/\d/g, (digit) => 'qrstuvwxyz'[Number(digit)]);
  const words = Array.from({ length: 500_000 }, (_, rank) => wordAt(rank + 1));
  function* input(): Generator<Row> {
    const random = randomFrom(1);
    const some = (length: number): string =>
      Array.from({ length }, () => words[Math.floor(words.length ** (random(1e9) / 1e9)) - 1]).join(' ');
    for (let i = 0; i < count; i++)
      yield {
        key: ['docs', mix(i + 1).toString(36)],
        json: JSON.stringify({ title: some(5), text: some(45) }),
      };
  }
  const ranks = [[0], [30], [400], [9000], [15, 300], [40, 41, 42], [2, 2000], [700, 70_000]];
  const queries = ranks.map((some) => some.map((rank) => words[rank]).join(' '));
  return {
    name: `${count.toLocaleString('en-US')} documents`,
    input,
    options: { search: 'title,text' },
    queries: [...queries, words[50].slice(0, 2)],
  };
}

/** A dense head to bundle, and the folder of its files. */
export async function packAsAssets(
  { input, options }: Site,
  folder = FOLDER,
): Promise<{ data: Buffer; assets: string }> {
  const [head, assets] = [`${folder}/search.bin`, `${folder}/search-assets`];
  await pack(input(), head, { ...options, dense: true, assets, inlineLimit: 0 });
  return { data: readFileSync(head), assets };
}
