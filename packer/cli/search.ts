// `pds search`, and the flags that give an archive search.

import type { Command } from 'commander';
import { formatCount } from '../../shared/amounts.ts';
import { fromUtf8 } from '../../shared/bytes.ts';
import { answerJson, filterFrom } from '../../shared/derived/search/wire.ts';
import { textOfPieces } from '../../shared/json/pieces.ts';
import { formatKey, printable } from '../../shared/key.ts';
import { withReader } from '../reader/open.ts';
import { EXIT } from './exit.ts';
import {
  ARCHIVE_HELP,
  bucketOptions,
  type CommonFlags,
  repeated,
  wholeNumber,
  withBucketFlags,
  withExamples,
} from './flags.ts';
import { print, say } from './terminal.ts';

interface SearchFlags extends CommonFlags {
  limit?: number;
  offset?: number;
  folder?: string;
  filter?: string[];
  match?: 'any' | 'all';
  values?: boolean;
}

export function withSearchFlags(command: Command): Command {
  return command
    .optionsGroup('Search:')
    .option(
      '--search <field,...>',
      'the fields to search, the title first, as in name^3,notes; or @page, for Markdown and HTML',
    )
    .option('--no-search', "leave out an input archive's search")
    .option('--search-language <code>', 'the language whose word endings are ignored, or none (default: en)')
    .option('--search-boost <field>', 'a number that lifts a record, such as a population')
    .option(
      '--search-filter <field>',
      'a field for --find, which a search can filter by; may be repeated',
      repeated,
    );
}

export function addSearchCommand(program: Command): void {
  const command = program
    .command('search')
    .description('find the records that best match some words')
    .argument('<archive>', ARCHIVE_HELP)
    .argument('<words...>', 'the last may be unfinished')
    .option('--limit <n>', 'the most results to print (default: 10)', wholeNumber)
    .option('--offset <n>', 'pass over this many results first', wholeNumber)
    .option('--folder <key>', 'only records in this folder')
    .option('--filter <field:value>', 'only records with this value; may be repeated', repeated)
    .option('--match <any|all>', 'how many of the words a record needs (default: any)')
    .option('--values', "print each record's value too")
    .option('--json', 'print the answer as JSON')
    .action(run);
  withExamples(withBucketFlags(command), 'site.pds cold brew', "cities.pds 'sao pa' --filter country:BR");
}

async function run(archive: string, words: string[], flags: SearchFlags): Promise<void> {
  const { search } = await import('../../shared/derived/search/search.ts');
  const { limit, offset, folder, match, values } = flags;
  const answer = await withReader(archive, bucketOptions(flags), (reader) =>
    reader.run((table) =>
      search(table, words.join(' '), {
        limit,
        offset,
        folder,
        match,
        values,
        filter: filterFrom(flags.filter ?? [], table),
      }),
    ),
  );
  if (answer.total === 0) process.exitCode = EXIT.absent;
  if (flags.json) return print(printable(textOfPieces(answerJson(answer))));
  for (const { key, anchor, title, heading, snippet, value } of answer.results) {
    const lines = [
      snippet.map(({ text, match }) => (match ? `[${text}]` : text)).join(''),
      value && fromUtf8(value),
    ];
    print(
      printable(`${formatKey(key)}${anchor && `#${anchor}`}  ${title}${heading && ` › ${heading}`}`),
      ...lines.flatMap((line) => (line ? `    ${printable(line)}` : [])),
    );
  }
  const corrected = answer.corrected ? ` for "${printable(answer.corrected)}"` : '';
  say(`${answer.isPartial ? 'at least ' : ''}${formatCount(answer.total, 'result')}${corrected}`);
}
