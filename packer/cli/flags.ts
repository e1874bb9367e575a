import { type Command, Help, InvalidArgumentError, Option } from 'commander';
import { InputError } from '../../shared/errors.ts';
import { shellWord } from '../../shared/shell.ts';
import type { Allowance } from '../allow.ts';
import type { BucketOptions } from '../stores/target.ts';
import { say } from './terminal.ts';

export interface CommonFlags {
  json?: boolean;
  endpoint?: string;
  jurisdiction?: string;
  local?: boolean;
  persistTo?: string;
}

export const ARCHIVE_HELP = "an archive's name in pds.config, a path, or an http(s)://, s3:// or r2:// URL";
export const KEY_HELP = 'a/b/c, or a JSON array of strings';

export const WORKER_HELP = "in wrangler's build command: stop unless this is that Worker's folder";

export function wholeNumber(text: string): number {
  if (/^\d+$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number.');
}

export function byteCount(text: string): number {
  const [, digits, unit] = /^(\d+)\s*([kmg]?)(?:i?b)?$/i.exec(text) ?? [];
  if (digits) return Number(digits) * 1024 ** ['', 'k', 'm', 'g'].indexOf(unit.toLowerCase());
  throw new InvalidArgumentError('It must be a number of bytes, such as 65536 or 64k.');
}

export function repeated(value: string, earlier: string[] = []): string[] {
  earlier.push(value);
  return earlier;
}

/** Of a flag that takes one value, only the last would count. */
export function refuseRepeats(command: Command): void {
  for (const option of command.options) {
    if (!option.required || option.parseArg === repeated) continue;
    const values = new Set<string>();
    command.on(`option:${option.name()}`, (value: string) => values.add(value));
    command.hook('preAction', () => {
      if (values.size < 2) return;
      const advice = option.flags.includes(',...')
        ? `for several, write ${option.long} ${shellWord([...values].join(','))}`
        : 'it takes one value';
      throw new InputError(`${option.long} was given more than once; ${advice}`);
    });
  }
}

export function allowFlag(choices: readonly Allowance[] = ['empty']): Option {
  return new Option('--allow <what>', `go on in spite of this: ${choices.join(', ')}`).argParser(repeated);
}

/** The examples come before the flags, since most readers want no more. */
export function withExamples(command: Command, ...examples: string[]): Command {
  const lines = examples.map((example) => `  pds ${command.name()} ${example}`.trimEnd());
  const block = `Example${lines.length > 1 ? 's' : ''}:\n${lines.join('\n')}\n\n`;
  return command.configureHelp({
    formatHelp: (shown, helper) =>
      Help.prototype.formatHelp.call(helper, shown, helper).replace(/^(?=Arguments:|Options:)/m, () => block),
  });
}

/** Adds the flags that say where an r2:// or s3:// URL leads. */
export function withBucketFlags(command: Command): Command {
  return command
    .optionsGroup('For r2:// and s3:// URLs:')
    .option('--local', 'use the bucket of `wrangler dev`')
    .option('--persist-to <dir>', 'like --local, for `wrangler dev --persist-to <dir>`')
    .option('--endpoint <url>', "the S3 API's URL, for a store other than AWS or R2")
    .option('--jurisdiction <name>', "an R2 bucket's jurisdiction, such as eu");
}

/** The flags as the library's options, without those that only a command has. */
export function libraryOptions<T extends CommonFlags>(
  flags: T,
): Omit<T, 'json' | 'persistTo'> & BucketOptions {
  const { json: _, persistTo: __, ...options } = flags;
  return { ...options, ...bucketOptions(flags) };
}

export function bucketOptions({ endpoint, jurisdiction, local, persistTo }: CommonFlags): BucketOptions {
  return { endpoint, jurisdiction, local: persistTo ?? local, onRetry: say };
}

/** Whether wrangler is running this as its build command, for anything but `wrangler dev`. */
export function isWranglerBuildForDeploy(): boolean {
  return (process.env.WRANGLER_COMMAND ?? 'dev') !== 'dev';
}
