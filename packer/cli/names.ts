// An archive's name in the config, in place of a path or a URL. It means the published archive if there is one, and else the build.
import { statSync } from 'node:fs';
import { relative } from 'node:path';
import type { Command } from 'commander';
import { ArchiveNotFoundError } from '../../shared/errors.ts';
import { nearestAdvice } from '../../shared/options.ts';
import { ARCHIVE_NAME, CONFIG_NAMES, findConfig } from '../commands/build/places.ts';
import type { ArchivePlan } from '../commands/build/project.ts';
import { isPresent } from '../files/errors.ts';
import { warn } from './terminal.ts';

/** The arguments that name an archive. A pack's inputs may too. */
const ARGUMENTS = ['archive', 'old', 'new', 'file', 'url'];
const WRITING = ['update', 'compact'];

export function takeNames(command: Command): void {
  let plans: Promise<ArchivePlan[]> | undefined;
  /** A file of that name wins. So does a folder, where the command takes one. */
  async function placeOf(name: string, takesFolders: boolean): Promise<string> {
    const { config } = command.opts();
    const stats = ARCHIVE_NAME.test(name) ? statSync(name, { throwIfNoEntry: false }) : undefined;
    const isPath = !ARCHIVE_NAME.test(name) || (stats && (takesFolders || !stats.isDirectory()));
    if (isPath || (config === undefined && !CONFIG_NAMES.some(isPresent))) return name;
    plans ??= import('../commands/build/load-config.ts').then(
      async ({ loadProject }) => (await loadProject(findConfig('.', config))).archives,
    );
    const plan = (await plans).find((one) => one.name === name);
    // An update then reads its inputs as the entry does.
    if (plan && command.name() === 'update') command.setOptionValue('config', findConfig('.', config));
    if (plan) return placeOfPlan(plan, command);
    const advice = nearestAdvice(
      name,
      (await plans).map((one) => one.name),
    );
    throw new ArchiveNotFoundError(`${name} is no file, and no archive of the config; ${advice}`);
  }

  command.hook('preAction', async () => {
    const given = command.processedArgs;
    for (const [i, argument] of command.registeredArguments.entries()) {
      if (ARGUMENTS.includes(argument.name()) && given[i] !== undefined)
        given[i] = await placeOf(given[i], false);
      else if (command.name() === 'pack')
        given[i] = await Promise.all(given[i].map((input: string) => placeOf(input, true)));
    }
    const { output } = command.opts();
    if (command.name() === 'link' && ARCHIVE_NAME.test(output))
      command.setOptionValue('output', await placeOf(output, false));
  });
}

/** What the config says of the bucket stands in for the flags that weren't given. */
function placeOfPlan({ name, publish, output }: ArchivePlan, command: Command): string {
  if (!publish) {
    if (!isPresent(output))
      throw new ArchiveNotFoundError(`${name} hasn't been built; run \`npx pds build\``);
    if (WRITING.includes(command.name()))
      warn([`${name} isn't published, so this changes only its build, which the next build replaces`]);
    return relative('.', output);
  }
  const flags = command.opts();
  const settings = flags.local || flags.persistTo ? [] : (['endpoint', 'jurisdiction'] as const);
  for (const option of [...settings, ...(WRITING.includes(command.name()) ? (['keep'] as const) : [])])
    if (flags[option] === undefined && publish[option] !== undefined)
      command.setOptionValue(option, publish[option]);
  return publish.to;
}
