// Loads a project, and makes its output's folder match the config, short of packing anything.

import { readdirSync, rmSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { InputError } from '../../../shared/errors.ts';
import { isPresent } from '../../files/errors.ts';
import { writeIfChanged } from '../../files/write-if-changed.ts';
import { defaultFilesUrl, FILES_FOLDER, filesFolderIn } from '../../pages/shipping.ts';
import { bindingOf, type FoundConfig, wranglerConfigFor } from './bindings.ts';
import { loadProject, type Project } from './load-config.ts';
import { removeModule, writeModule } from './modules.ts';
import { NEXT_WORKER, writeNextWorker } from './next-worker.ts';
import { OUTPUT_FOLDER } from './places.ts';
import { readRecord } from './stamp.ts';

export interface Prepared extends Project {
  /** The file that lists its archives. */
  listing: string;
  wrangler: FoundConfig;
}

/** What the last build in a folder wrote, with paths from that folder. Only an archive that has a module has `assets`. */
interface Listing {
  config: string;
  archives: { name: string; assets?: string }[];
}

/** `base` is the path under which a framework serves the assets. */
export async function prepare(config: string, assets: string | undefined, base?: string): Promise<Prepared> {
  return prepareLoaded(config, await loadProject(config, assets), base);
}

export async function prepareLoaded(config: string, project: Project, base?: string): Promise<Prepared> {
  const root = dirname(config);
  const modules = project.archives.filter(({ hasModule }) => hasModule);
  const wrangler = await wranglerConfigFor(root);
  const [ownBase, basePath] = [base, wrangler.assets?.base_path].map(
    (path) => path?.replace(/\/$/, '') ?? '',
  );
  // Frameworks differ in whether their base is a folder among the assets, or only in front of those.
  const assetsPaths = [...new Set([basePath || ownBase, basePath + ownBase, basePath])];
  for (const { name, publish, options } of modules)
    if (
      publish &&
      ownBase !== '' &&
      ownBase !== basePath &&
      (options.markdown || options.images) &&
      !options.filesUrl
    )
      throw new InputError(
        `archives.${name}: \`pds publish\` can't see the app's base path, so set filesUrl to '${defaultFilesUrl(name, ownBase)}'`,
      );
  const path = join(root, OUTPUT_FOLDER, 'archives.json');
  const last = readRecord<Listing>(path);
  // Another config in the same folder still needs its modules.
  const isOwn =
    last?.config && (resolve(root, last.config) === config || !isPresent(resolve(root, last.config)));
  for (const { name, assets: given } of isOwn ? last.archives : []) {
    const [now, folder] = [
      modules.find((one) => one.name === name),
      given === undefined ? given : resolve(root, given),
    ];
    if (folder && !now) removeModule(root, name);
    for (const own of folder && folder !== now?.options.assets
      ? [join(folder, `${name}.bin.parts`), filesFolderIn(folder, name)]
      : [])
      rmSync(own, { recursive: true, force: true });
  }
  const [{ assets: folder, marks }, names] = [project, modules.map(({ name }) => name)];
  removeLeftovers(
    folder,
    marks,
    (name) => name.endsWith('.bin.parts') && !names.includes(name.slice(0, -'.bin.parts'.length)),
  );
  removeLeftovers(join(folder, FILES_FOLDER), marks, (name) => !names.includes(name));
  for (const plan of modules)
    writeModule(
      config,
      plan,
      { binding: wrangler.assets?.binding ?? 'ASSETS', assetsPaths },
      bindingOf(plan, wrangler),
    );
  if (wrangler.main === join(root, NEXT_WORKER)) writeNextWorker(root, names);
  const listing: Listing = {
    config: basename(config),
    archives: project.archives.map(({ name, options }) => ({
      name,
      assets: options.assets && relative(root, options.assets),
    })),
  };
  writeIfChanged(path, JSON.stringify(listing));
  return {
    ...project,
    archives: project.archives.map((plan) => ({
      ...plan,
      options: { filesUrl: defaultFilesUrl(plan.name, ownBase || basePath), ...plan.options },
    })),
    sources: [...project.sources, ...(wrangler.path ? [wrangler.path] : [])],
    listing: path,
    wrangler,
  };
}

/** The listing may have been deleted, so the files' own names tell which folders among the assets are this config's. */
function removeLeftovers(assets: string, marks: string[], isUnused: (name: string) => boolean): void {
  const entries = isPresent(assets) ? readdirSync(assets, { withFileTypes: true }) : [];
  for (const { name } of entries.filter((one) => one.isDirectory() && isUnused(one.name))) {
    const files = readdirSync(join(assets, name));
    if (files.length > 0 && files.every((file) => marks.some((mark) => file.includes(`${mark}.`))))
      rmSync(join(assets, name), { recursive: true });
  }
}
