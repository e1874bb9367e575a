import { type Command, Option } from 'commander';
import { ALLOWANCES } from '../allow.ts';
import { DECIMAL_MARKS, ERROR_POLICIES, ESCAPES, FORMATS, QUOTINGS } from '../inputs/options.ts';
import { DUPLICATE_POLICIES } from '../rows/duplicates.ts';
import { allowFlag, repeated, wholeNumber } from './flags.ts';

/** Adds the flags that say how inputs become keys and values. */
export function withInputFlags(
  command: Command,
  removal = 'a key or folder to leave out; may be repeated',
): Command {
  return command
    .option('--meta <json|@file>', "the archive's metadata, a JSON object")
    .optionsGroup('Folders:')
    .option('--content', 'also take Markdown, YAML and TOML, as JSON')
    .option('--drafts', 'with --content, also take the pages that have draft: true')
    .option(
      '--folder-file <name>',
      "with --content, a name that takes its folder's key, as index does; may be repeated",
      repeated,
    )
    .option('--markdown', "render each page's body into html, headings and excerpt")
    .option('--images <field,...>', 'fields that name an image beside the page')
    .option('--locales <code,...>', "the pages' languages, the default first")
    .option('--files-url <url>', "where the pages' images and linked files are served (default: /_pds/NAME/)")
    .option('--exclude <glob>', 'files and folders to leave out, unread; may be repeated', repeated)
    .option('--files', 'take every file as it is, to serve as a website')
    .option('--text <glob>', 'files to store as strings, such as "*.txt"; may be repeated', repeated)
    .optionsGroup('Records:')
    .option(
      '--key <field,...>',
      "the fields that make a record's key; a.b reaches inside an object, and :path, :url, :ip, :lower, :fold, :number, :int or :padN may follow",
    )
    .option(
      '--index <name=field,...>',
      'also put each record in this folder, by these fields or @key; may be repeated',
      repeated,
    )
    .option(
      '--pick <name=field,...>',
      "keep only these fields, or @key, in that index's entries; may be repeated",
      repeated,
    )
    .option('--value <field>', 'store only this field of each record')
    .option('--records <path>', 'the array of records inside a JSON document, such as data.items')
    .optionsGroup('Tables:')
    .option(
      '--columns <name,...>',
      'the columns of a table that has no header, or the items of records that are arrays',
    )
    .option('--numbers <column,...>', 'columns to store as numbers')
    .addOption(
      new Option('--decimal <mark>', "those numbers' decimal mark (default: the one they show)").choices(
        DECIMAL_MARKS,
      ),
    )
    .option('--json-columns <column,...>', 'columns that hold JSON')
    .option('--delimiter <text>', 'what parts the cells (default: detected)')
    .addOption(
      new Option(
        '--quote <mark>',
        'what may enclose a cell; with none, a quote is ordinary text (default: double)',
      ).choices(QUOTINGS),
    )
    .addOption(
      new Option('--escape <way>', 'how a quote is written inside a quoted cell (default: double)').choices(
        ESCAPES,
      ),
    )
    .option('--skip-rows <n>', 'lines above the table', wholeNumber)
    .option('--comment <text>', 'skip the lines that start with this')
    .option('--null <text>', 'a cell that stands for null, such as n/a; may be repeated', repeated)
    .optionsGroup('Any input:')
    .addOption(
      new Option('--on-error <what>', "for a record or file that can't be read (default: stop)").choices(
        ERROR_POLICIES,
      ),
    )
    .option('--depth <n>', 'the levels of a JSON object that become keys (default: 1)', wholeNumber)
    .option('--prefix <key>', 'a folder to put every key in')
    .option('--remove <key>', removal, repeated)
    .addOption(
      new Option('--on-duplicate <which>', 'for a key given twice (default: error)').choices(
        DUPLICATE_POLICIES,
      ),
    )
    .addOption(
      new Option(
        '--format <format>',
        "for stdin (default: jsonl), or a file whose extension doesn't say",
      ).choices(FORMATS),
    )
    .option('--encoding <name>', 'for files without a byte-order mark (default: utf-8)')
    .addOption(allowFlag(ALLOWANCES))
    .addOption(
      new Option('--nan <what>', 'what to store for NaN and Infinity (default: keep)').choices([
        'keep',
        'null',
      ]),
    );
}
