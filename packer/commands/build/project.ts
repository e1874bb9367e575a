// What a build is made from: a config that has been checked, with every path resolved.

import { join, resolve } from 'node:path';
import { InputError, messageOf } from '../../../shared/errors.ts';
import { printable } from '../../../shared/key.ts';
import { isPlainObject, nearestAdvice } from '../../../shared/options.ts';
import { columnSettingsFrom } from '../../derived/columns/settings.ts';
import { searchSettingsFrom } from '../../derived/search/settings.ts';
import { inputOptionsFrom } from '../../inputs/options.ts';
import { checkRefineOptions } from '../../inputs/refine/options.ts';
import { JOB_OPTIONS } from '../../job.ts';
import { isUrl } from '../../stores/target.ts';
import { writeSettingsFrom } from '../../writer/options.ts';
import { PACK_OPTIONS, type PackOptions } from '../pack/options.ts';
import { pathsRead } from '../watch.ts';
import type { ArchiveConfig, Config } from './config.ts';
import { ARCHIVE_NAME, OUTPUT_FOLDER, ownAssetsIn } from './places.ts';

import { type Publishing, publishingOf } from './publish-option.ts';

const NOT_IN_A_CONFIG: string[] = ['assets', 'reuse', ...JOB_OPTIONS];
const ARCHIVE_OPTIONS = [
  'input',
  'watch',
  'output',
  'publish',
  'references',
  ...PACK_OPTIONS.filter((name) => !NOT_IN_A_CONFIG.includes(name)),
];
const SWITCHES = ['files', 'content', 'drafts', 'best', 'plain', 'dense', 'split'];

export interface ArchivePlan {
  name: string;
  input: string[] | Exclude<ArchiveConfig['input'], string | readonly string[]>;
  output: string;
  options: PackOptions;
  /** The local files and folders that its pack reads. */
  read: string[];
  /** Those that the config's own code reads for it. */
  watch: string[];
  /** The files that record what it was built from, and what came of its input files. */
  stamp: string;
  memory: string;
  /** The file of the results that are kept between builds. */
  cache: string;
  /** The config's folder. */
  root: string;
  /** For each field, the archive whose keys it holds. */
  references: Record<string, string>;
  /** The mark of its config among the assets. */
  owner?: string;
  hasModule: boolean;
  publish?: Publishing;
}

/** `assets` takes the place of the config's own. Errors name the option, as in `archives.posts.key`. */
export function plansOf(
  config: unknown,
  root: string,
  assets?: string,
): { archives: ArchivePlan[]; assets: string; ownAssets: string } {
  const { archives, assets: own } = checkMembers(config, 'the config', [
    'archives',
    'assets',
  ]) as Partial<Config>;
  if (own !== undefined && !isText(own)) throw new InputError('assets must be the path of a folder');
  const entries = Object.entries(checkMembers(archives, 'archives'));
  if (entries.length === 0)
    throw new InputError("archives is empty; add one, as in archives: { posts: { input: 'content/posts' } }");
  const ownAssets = own === undefined ? ownAssetsIn(root) : resolve(root, own);
  const folder = assets ?? ownAssets;
  const plans = entries.map(([name, given], i): ArchivePlan => {
    const isRepeat = entries.slice(0, i).some(([other]) => other.toLowerCase() === name.toLowerCase());
    if (!ARCHIVE_NAME.test(name) || isRepeat)
      throw new InputError(
        `archives.${printable(name)}: a name becomes a file's, so it must have only letters, digits, - and _, and differ from the others in more than case`,
      );
    const { output, publish: publishing, references = {}, ...rest } = checkArchive(given, `archives.${name}`);
    checkReferences(references, `archives.${name}.references`, archives as Config['archives']);
    // The reader comes from the same package, so nothing speaks against the smaller layout.
    const archive = { ...rest, dense: rest.dense ?? !rest.plain };
    const publish = publishing && publishingOf(publishing, name, output === undefined);
    // A bucket has ranges, so none of the archive goes among the static assets.
    if (publish && output === undefined)
      Object.assign(archive, { split: false, inlineLimit: Number.MAX_SAFE_INTEGER });
    const bundled = join(root, OUTPUT_FOLDER, `${name}.bin`);
    // The output may lie in a public folder, and these must not.
    const notes = {
      stamp: `${bundled}.stamp`,
      memory: `${bundled}.memory`,
      cache: `${bundled}.cache`,
      root,
      references,
      publish,
    };
    if (output === undefined)
      return { ...planOf(name, archive, root, bundled, folder), ...notes, hasModule: true };
    return { ...planOf(name, archive, root, resolve(root, output), undefined), ...notes, hasModule: false };
  });
  for (const plan of plans) {
    const first = plans.find(({ output }) => output === plan.output) as ArchivePlan;
    if (first !== plan)
      throw new InputError(
        `archives.${plan.name}.output: archives.${first.name} is written to the same file`,
      );
    const other = plans.find(({ publish }) => publish && publish.to === plan.publish?.to) ?? plan;
    if (other !== plan)
      throw new InputError(
        `archives.${plan.name}.publish: archives.${other.name} is published to the same place`,
      );
  }
  return { archives: inOrderOfReferences(plans), assets: folder, ownAssets };
}

function planOf(
  name: string,
  {
    input: given,
    watch,
    meta,
    dictionary,
    ...rest
  }: Omit<ArchiveConfig, 'output' | 'publish' | 'references'>,
  root: string,
  output: string,
  assets: string | undefined,
): Pick<ArchivePlan, 'name' | 'input' | 'output' | 'options' | 'read' | 'watch'> {
  const at = (path: string): string => (isUrl(path) ? path : resolve(root, path));
  const input = typeof given === 'function' ? given : [given].flat().map(at);
  const options = {
    ...(rest as PackOptions),
    assets,
    meta: typeof meta === 'string' && meta.startsWith('@') ? `@${at(meta.slice(1))}` : meta,
    dictionary: typeof dictionary === 'string' ? at(dictionary) : dictionary,
  };
  const paths = typeof input === 'function' ? [] : input;
  return {
    name,
    input,
    output,
    options,
    read: pathsRead(paths, options),
    watch: [watch ?? []].flat().map(at),
  };
}

function checkReferences(references: unknown, place: string, archives: Config['archives']): void {
  if (!isPlainObject(references))
    throw new InputError(`${place}: it must give each field's archive, as in { 'data.author': 'authors' }`);
  for (const name of Object.values(references as object)) {
    if (!Object.hasOwn(archives, name))
      throw new InputError(
        `${place}: there is no archive ${printable(String(name))}; ${nearestAdvice(String(name), Object.keys(archives))}`,
      );
    if (archives[name].output !== undefined)
      throw new InputError(`${place}: ${name} has an output, and so no module to read it through`);
  }
}

function checkArchive(given: unknown, place: string): ArchiveConfig {
  const archive = checkMembers(given, place, ARCHIVE_OPTIONS);
  for (const name of new Set(['input', ...Object.keys(archive)])) {
    try {
      checkOption(name, archive, place.slice('archives.'.length));
    } catch (error) {
      const problem =
        error instanceof InputError ? error.message : `this is no value for it (${messageOf(error)})`;
      throw new InputError(`${place}.${name}: ${problem}`);
    }
  }
  return archive as unknown as ArchiveConfig;
}

/** Each option is tried by itself, so that an error is known to be about it. */
function checkOption(name: string, archive: Record<string, unknown>, archiveName: string): void {
  const value = archive[name];
  const isPaths = [value].flat().length > 0 && [value].flat().every(isText);
  if (name === 'input' && !isPaths && typeof value !== 'function')
    throw new InputError("it must be a path such as 'content/posts', an array of paths, or a function");
  if (value === undefined) return;
  if (name === 'publish') publishingOf(value, archiveName, archive.output === undefined);
  if (name === 'watch' && !isPaths) throw new InputError('it must be a path, or an array of paths');
  if (name === 'output' && !isText(value)) throw new InputError('it must be the path of a file');
  if (name === 'output' && isUrl(value as string))
    throw new InputError('it must be the path of a local file; for a bucket, set publish');
  if (SWITCHES.includes(name) && typeof value !== 'boolean') throw new InputError('it must be true or false');
  // Some options mean something only beside another.
  const searching = { search: archive.search as PackOptions['search'] };
  const needed = {
    folderFile: { content: true },
    inlineLimit: { assets: '.' },
    searchLanguage: searching,
    searchBoost: searching,
    searchFilter: searching,
    pick: { index: archive.index as PackOptions['index'] },
  }[name];
  const options: PackOptions = { ...needed, [name]: value };
  inputOptionsFrom(options);
  writeSettingsFrom(options);
  checkRefineOptions(options);
  searchSettingsFrom(options);
  columnSettingsFrom(options);
}

function checkMembers(given: unknown, place: string, known?: readonly string[]): Record<string, unknown> {
  if (typeof given !== 'object' || given === null || Array.isArray(given))
    throw new InputError(
      `${place} must be an object, as in defineConfig({ archives: { posts: { input: 'content/posts' } } })`,
    );
  const unknown = known && Object.keys(given).find((name) => !known.includes(name));
  if (known && unknown !== undefined)
    throw new InputError(
      `${place} has the unknown option ${printable(unknown)}; ${nearestAdvice(unknown, known)}`,
    );
  return given as Record<string, unknown>;
}

function isText(value: unknown): value is string {
  return typeof value === 'string' && value !== '';
}

/** The same archives, each after those that it refers to, as far as no circle prevents that. */
function inOrderOfReferences(plans: ArchivePlan[]): ArchivePlan[] {
  const [ordered, seen] = [[] as ArchivePlan[], new Set<ArchivePlan>()];
  const visit = (plan: ArchivePlan): void => {
    if (seen.has(plan)) return;
    seen.add(plan);
    for (const other of plans) if (Object.values(plan.references).includes(other.name)) visit(other);
    ordered.push(plan);
  };
  for (const plan of plans) visit(plan);
  return ordered;
}
