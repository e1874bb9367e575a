// Builds one archive of a project, with its module.

import { InputError, messageOf, PdsError } from '../../../shared/errors.ts';
import { allowancesIn } from '../../allow.ts';
import { writeIfChanged } from '../../files/write-if-changed.ts';
import type { PackInput } from '../../inputs/read-all.ts';
import type { JobOptions } from '../../job.ts';
import type { PackOptions } from '../pack/options.ts';
import type { PackContext, PackSummary } from '../pack/pack.ts';
import { writeBytesModules } from './modules.ts';
import type { ArchivePlan } from './project.ts';

/** `quick` compresses less, for `wrangler dev`. `dev` also keeps the archive whole, for a server without assets. */
export type BuildMode = 'final' | 'quick' | 'dev';

const MODE_OPTIONS: Record<BuildMode, PackOptions> = {
  final: {},
  quick: { reuse: true },
  dev: { reuse: true, split: false, inlineLimit: Number.MAX_SAFE_INTEGER },
};
const FLAG_NOTE = ' (In a config, a flag such as --on-error is the option onError.)';

/** Gives nothing if `context.isWritten` has found that there was no need. */
export async function buildArchive(
  plan: ArchivePlan,
  mode: BuildMode,
  context: PackContext,
  job?: JobOptions,
): Promise<PackSummary | undefined> {
  const { name, output, hasModule, owner, root: project } = plan;
  // An archive without assets is whole in any case.
  const options = {
    ...plan.options,
    // A build's result must not depend on what an earlier one left.
    allow: [...allowancesIn(plan.options), 'empty' as const],
    ...MODE_OPTIONS[mode === 'dev' && !plan.options.assets ? 'quick' : mode],
  };
  try {
    // The packer takes a while to load.
    const { packWith } = await import('../pack/pack.ts');
    const summary = await packWith(
      await inputOf(plan),
      output,
      { ...options, ...job },
      { ...context, name, owner, project, isPublished: plan.publish !== undefined },
    );
    // A dev server doesn't ask again for what its unchanged files need.
    if (!context.memory?.refined) context.cache?.forgetUnused();
    if (!summary) return undefined;
    if (hasModule) writeBytesModules(plan, summary.files !== undefined, mode !== 'final');
    return { ...summary, warnings: warningsOf(summary).map((warning) => inContext(name, warning)) };
  } catch (error) {
    if (error instanceof PdsError) error.message = inContext(name, error.message);
    throw error;
  } finally {
    // Even a build that fails has paid for these.
    if (context.cache?.hasChanged) writeIfChanged(plan.cache, context.cache.toBytes());
  }
}

async function inputOf({ input }: ArchivePlan): Promise<PackInput> {
  if (typeof input !== 'function') return input;
  const given: unknown = await (async () => input())().catch((cause) => {
    throw Object.assign(new InputError(`the input function threw: ${messageOf(cause)}`), { cause });
  });
  if (typeof given === 'object' && given && (Symbol.iterator in given || Symbol.asyncIterator in given))
    return given as PackInput;
  throw new InputError('the input function must give an array or an iterable, of entries or of records');
}

/** A dev server shows only warnings, so the advice about skipped pages becomes one. */
function warningsOf({ warnings, skippedAdvice }: PackSummary): string[] {
  if (!skippedAdvice || warnings.some((one) => one.includes(skippedAdvice))) return warnings;
  return [...warnings, `some pages were skipped; to pack those too: ${skippedAdvice}`];
}

function inContext(name: string, message: string): string {
  return `${name}: ${message}${/(?<![\w-])--[a-z]/.test(message) ? FLAG_NOTE : ''}`;
}
