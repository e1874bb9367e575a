// `pds find`, and the flags that give an archive its fields.

import { type Command, InvalidArgumentError } from 'commander';
import { formatCount, withCommas } from '../../shared/amounts.ts';
import { fromUtf8 } from '../../shared/bytes.ts';
import { textOfPieces } from '../../shared/json/pieces.ts';
import { formatKey, printable } from '../../shared/key.ts';
import { FIND_QUERY_OPTIONS } from '../../shared/query/plan.ts';
import type { FindQuery } from '../../shared/query/types.ts';
import { findJson, listIn, nearFrom } from '../../shared/query/wire.ts';
import { withReader } from '../reader/open.ts';
import { EXIT } from './exit.ts';
import {
  ARCHIVE_HELP,
  bucketOptions,
  type CommonFlags,
  wholeNumber,
  withBucketFlags,
  withExamples,
} from './flags.ts';
import { print, say } from './terminal.ts';

type FindFlags = CommonFlags & Omit<FindQuery, 'near'> & { near?: string; within?: string };

export function withFindFlags(command: Command): Command {
  return command
    .optionsGroup('Queries:')
    .option('--find <field,...>', 'the fields that `find` may filter, count and sort by')
    .option('--no-find', "leave out an input archive's")
    .option('--point <lat,lon>', "the fields of a record's place, or the one of a GeoJSON point");
}

export function addFindCommand(program: Command): void {
  const command = program
    .command('find')
    .description('filter, count and sort the records')
    .argument('<archive>', ARCHIVE_HELP)
    .option('--where <json>', 'what must hold', json)
    .option('--folder <key>', 'only records in this folder')
    .option('--search <words>', 'only records that have all these words')
    .option('--near <lat,lon>', 'the nearest to this place first')
    .option('--within <metres>', 'with --near, only records that near')
    .option('--sort <field,...>', 'the order, with - before a field for descending', listIn)
    .option('--facets <field,...>', 'count the values of these fields', listIn)
    .option('--facet-limit <n>', 'the most values to count for each (default: 100)', wholeNumber)
    .option('--select <field,...>', 'print only these fields', listIn)
    .option('--limit <n>', 'the most records to print (default: 20)', wholeNumber)
    .option('--offset <n>', 'pass over this many records first', wholeNumber)
    .option('--json', 'print the answer as JSON')
    .action(run);
  withExamples(
    withBucketFlags(command),
    `cities.pds --where '{"country":"FR","population":{"gte":100000}}' --sort -population`,
    'cities.pds --near 48.86,2.35 --within 20000 --facets kind --select name',
  );
}

function json(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new InvalidArgumentError(`It must be JSON, such as '{"country":"FR"}'.`);
  }
}

async function run(archive: string, flags: FindFlags): Promise<void> {
  const { find } = await import('../../shared/query/find.ts');
  const { near, within } = flags;
  const query = Object.fromEntries(
    Object.entries(flags).filter(([name]) => (FIND_QUERY_OPTIONS as readonly string[]).includes(name)),
  );
  const answer = await withReader(archive, bucketOptions(flags), (reader) =>
    reader.run((table) => find(table, { ...query, ...nearFrom(near, within) })),
  );
  if (answer.total === 0) process.exitCode = EXIT.absent;
  if (flags.json) return print(printable(textOfPieces(findJson(answer))));

  for (const { key, value, distance } of answer.items)
    print(
      printable(
        [formatKey(key), distance !== undefined && `${withCommas(Math.round(distance))} m`, fromUtf8(value)]
          .filter(Boolean)
          .join('  '),
      ),
    );
  for (const [name, counts] of Object.entries(answer.facets))
    print(
      printable(`${name}: ${counts.map(({ value, count }) => `${value} (${withCommas(count)})`).join(', ')}`),
    );
  say(formatCount(answer.total, 'record'));
}
