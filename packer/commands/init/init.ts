import { existsSync } from 'node:fs';
import { isAbsolute, parse, relative, resolve } from 'node:path';
import { InputError } from '../../../shared/errors.ts';
import { decodeKey, printable } from '../../../shared/key.ts';
import { withTemporaryFolder } from '../../files/temporary.ts';
import { STDIN } from '../../inputs/text/bytes.ts';
import { withTable } from '../../reader/open.ts';
import { wranglerConfigFor } from '../build/bindings.ts';
import { build } from '../build/build.ts';
import { ownAssetsIn } from '../build/places.ts';
import type { PackOptions } from '../pack/options.ts';
import { type PackSummary, pack } from '../pack/pack.ts';
import { pathsRead } from '../watch.ts';
import { previewAdvice } from './advice.ts';
import { block } from './advice-text.ts';
import { Edits } from './edits.ts';
import { type FoundProject, findProject, textOf } from './project.ts';
import { EXAMPLE, type InitPlan, literal, pdsConfigOf } from './templates.ts';
import { CLOUDFLARE_VITE } from './toolchains.ts';
import { type Wiring, wire } from './wiring.ts';

/** An archive's name becomes a module's, which these would make confusing or hard to write. */
const PLAIN_NAME = /^(?!package$)[a-z][a-z\d]*$/;

export interface InitRequest {
  inputs: string[];
  options: PackOptions;
  bucket: string | undefined;
}

export interface Dialogue {
  print(...lines: string[]): void;
  packed(summary: PackSummary): void;
  /** Whether to make the edits that have been shown. */
  confirm(): Promise<boolean>;
}

export async function init(request: InitRequest, { print, packed, confirm }: Dialogue): Promise<void> {
  const project = findProject();
  const plan = planOf(request, project);

  const [edits, example, hadConfig] = [new Edits(), new Edits(), existsSync(project.pdsConfig)];
  if (request.inputs.length === 0 && !hadConfig && !existsSync(EXAMPLE.folder))
    for (const [path, text] of Object.entries(EXAMPLE.files)) example.create(path, text);
  const wiring = wire(plan, project, edits);
  const advice = [...writeConfig(plan, request, project, wiring, edits), ...wiring.advice];
  if (edits.paths.length + advice.length === 0 && !project.unknown)
    return print('This project is set up already, so nothing was changed.');
  if (edits.paths.length === 0 && !project.unknown) return print(...advice.slice(0, -1));
  advice.push(...wiring.notes.flatMap((note) => [note, '']));
  if (edits.paths.length > 0 && (project.configFile || project.main || project.toolchain)) {
    print(...example.describe(), ...edits.describe());
    if (!(await confirm()))
      return print(...advice, 'Nothing was written. To make these edits, run this again with --yes.');
  }

  example.write();
  // The project's own build may not have made the input yet.
  const isMade =
    plan.watched.every(existsSync) || !(project.configFile?.config.build?.command || project.toolchain);
  const key = isMade && !hadConfig ? await tryPacking(plan) : undefined;
  edits.write();
  // An editor then has the module's types at once.
  if (isMade && !hadConfig) {
    // A folder of assets may be a build's output, which is not for `init` to write into.
    const request = {
      config: resolve(project.pdsConfig),
      assets: ownAssetsIn(resolve('.')),
      isForData: true,
    };
    await build(
      request,
      ({ summary }) => summary && packed({ ...summary, output: relative('.', summary.output) }),
    );
  }
  const written = [...example.paths, ...edits.paths];
  print(
    ...(written.length > 0 ? [`wrote ${written.join(', ')}`, ''] : []),
    ...advice,
    ...wiring.nextSteps(key),
  );
  if (project.unknown)
    throw new InputError(
      `init doesn't know this project's toolchain (${project.unknown}), so it has wired nothing; follow the steps above`,
    );
  // A framework's app has no createApp, and so no token.
  if (project.toolchain && project.toolchain !== CLOUDFLARE_VITE) return;
  const { r2_buckets: buckets = [] } = await wranglerConfigFor(resolve('.'));
  print('', ...previewAdvice(buckets.find(({ bucket_name }) => plan.bucket && bucket_name === plan.bucket)));
}

/** A config that is there is the user's own, and is only replaced while it is still just as `init` wrote it. */
function writeConfig(
  plan: InitPlan,
  { inputs }: InitRequest,
  { pdsConfig }: FoundProject,
  { assets }: Wiring,
  edits: Edits,
): string[] {
  const [text, wanted] = [textOf(pdsConfig), pdsConfigOf(plan, assets)];
  const isUntouched = [undefined, assets].some(
    (folder) => text === pdsConfigOf({ ...plan, bucket: undefined }, folder),
  );
  if (text === '' || isUntouched) edits.set(pdsConfig, wanted);
  const names = (path: string): boolean =>
    text.includes(literal(path)) || text.includes(JSON.stringify(path));
  const hasIt = plan.bucket
    ? /\b(output|publish)\b/.test(text)
    : inputs.length === 0 || plan.inputs.every(names);
  if (text === '' || isUntouched || hasIt) return [];
  return block(
    `${pdsConfig} is yours, so it stays as it is. For this data, have among its archives:`,
    wanted
      .split('\n')
      .filter((line) => line.startsWith('    '))
      .map((line) => line.slice(4)),
  );
}

/** This shows a bad input before the project is touched. It gives one of the archive's keys. */
function tryPacking({ inputs, options }: InitPlan): Promise<string[] | undefined> {
  return withTemporaryFolder(async (folder) => {
    const summary = await pack(inputs, resolve(folder, 'trial.pds'), { ...options, mode: 'none' });
    return withTable(summary.output, {}, async (table) => {
      const cursor = table.cursor();
      // The top folder's own value has no path: `/` is the front page.
      return (await cursor.seek('\x01')) ? decodeKey(cursor.key).map(printable) : undefined;
    });
  });
}

function planOf(
  { inputs: given, options, bucket }: InitRequest,
  { toolchain, unknown }: FoundProject,
): InitPlan {
  if (bucket !== undefined && !/^[a-z\d][a-z\d-]{1,61}[a-z\d]$/.test(bucket))
    throw new InputError(
      `a bucket's name has 3 to 63 small letters, digits and hyphens, unlike ${printable(bucket)}`,
    );
  if (options.files && given.length === 0)
    throw new InputError('--files needs the folder of a built site, as in `pds init --files dist`');
  const inputs = given.length > 0 ? given.map(checkInput) : [EXAMPLE.folder];
  // A Worker serves its one archive as `site`. In a framework the app imports it, by the name of its data.
  const own = parse(inputs[0]).name.toLowerCase();
  const isImported = (unknown || (toolchain && toolchain !== CLOUDFLARE_VITE)) && PLAIN_NAME.test(own);
  return {
    name: isImported ? own : 'site',
    inputs,
    options,
    watched: pathsRead(inputs, options),
    bucket,
    isSite: Boolean(options.files),
  };
}

/** The build command runs in the project's folder on any machine, so a path is made relative to that. */
function checkInput(input: string): string {
  if (input === STDIN) throw new InputError("the build can't read stdin again; give a file or a folder");
  if (/^\w{2,}:\/\//.test(input)) return input;
  const path = isAbsolute(input) ? relative('.', input) : input;
  if (!/^\.\.([\\/]|$)/.test(relative(resolve(path), '.')))
    throw new InputError(
      `${printable(input)} holds the project itself; put the content in a folder of its own`,
    );
  return path.startsWith('-') ? `./${path}` : path;
}
