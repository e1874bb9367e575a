import { type Command, Option } from 'commander';
import { DECIMAL_MARKS, FORMATS } from '../inputs/options.ts';
import { DUPLICATE_POLICIES } from '../writer/resolve.ts';
import { repeated, wholeNumber } from './flags.ts';

/** Adds the flags that say how inputs become keys and values. */
export function withInputFlags(
  command: Command,
  removal = 'a key or folder to leave out; may be repeated',
): Command {
  return command
    .option('--meta <json|@file>', "the archive's metadata, a JSON object")
    .optionsGroup('Keys:')
    .option('--key <field,...>', "the fields that make a record's key; a.b reaches inside an object")
    .option('--depth <n>', 'the levels of a JSON object that become keys (default: 1)', wholeNumber)
    .option('--prefix <key>', 'a folder to put every key in')
    .option('--remove <key>', removal, repeated)
    .addOption(
      new Option('--on-duplicate <which>', 'for a key given twice (default: error)').choices(
        DUPLICATE_POLICIES,
      ),
    )
    .optionsGroup('Input:')
    .addOption(
      new Option(
        '--format <format>',
        "for stdin (default: jsonl), or a file whose extension doesn't say",
      ).choices(FORMATS),
    )
    .option('--text <glob>', 'files to store as strings, such as "*.md"; may be repeated', repeated)
    .option('--encoding <name>', 'for files without a byte-order mark (default: utf-8, or detected)')
    .addOption(
      new Option('--nan <what>', 'what to store for NaN and Infinity (default: keep)').choices([
        'keep',
        'null',
      ]),
    )
    .option('--numbers <column,...>', 'CSV columns to store as numbers')
    .addOption(
      new Option('--decimal <mark>', "those numbers' decimal mark (default: the one they show)").choices(
        DECIMAL_MARKS,
      ),
    )
    .option('--json-columns <column,...>', 'CSV columns that hold JSON')
    .option('--delimiter <text>', "the CSV's delimiter (default: the one in its header)")
    .option('--skip-rows <n>', "lines above the CSV's header", wholeNumber);
}
