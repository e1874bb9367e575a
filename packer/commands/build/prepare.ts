// Loads a project, and makes its output's folder match the config, short of packing anything.

import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import type { Whereabouts } from '../../../worker/generated.ts';
import { isPresent } from '../../files/errors.ts';
import { writeIfChanged } from '../../files/write-if-changed.ts';
import { defaultFilesUrl, FILES_FOLDER, filesFolderIn } from '../../pages/shipping.ts';
import { findWranglerConfig } from '../../stores/wrangler/find.ts';
import { loadProject, type Project } from './load-config.ts';
import { removeModule, writeModule } from './modules.ts';
import { OUTPUT_FOLDER } from './places.ts';
import { readRecord } from './stamp.ts';

export interface Prepared extends Project {
  /** The file that lists its archives. */
  listing: string;
}

/** What the last build in a folder wrote, with paths from that folder. Only an archive that has a module has `assets`. */
interface Listing {
  config: string;
  archives: { name: string; assets?: string }[];
}

/** `base` is the path under which a framework serves the assets. */
export async function prepare(config: string, assets: string | undefined, base?: string): Promise<Prepared> {
  const root = dirname(config);
  const project = await loadProject(config, assets);
  const modules = project.archives.filter(({ hasModule }) => hasModule);
  const wranglerConfig = findWranglerConfig(root);
  const whereabouts = await assetsIn(wranglerConfig);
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
  const [{ assets: folder, owner }, names] = [project, modules.map(({ name }) => name)];
  removeLeftovers(
    folder,
    owner,
    (name) => name.endsWith('.bin.parts') && !names.includes(name.slice(0, -'.bin.parts'.length)),
  );
  removeLeftovers(join(folder, FILES_FOLDER), owner, (name) => !names.includes(name));
  for (const plan of modules) writeModule(config, plan, whereabouts);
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
      options: { filesUrl: defaultFilesUrl(plan.name, base ?? whereabouts.assetsPath), ...plan.options },
    })),
    sources: [...project.sources, ...(wranglerConfig ? [wranglerConfig] : [])],
    listing: path,
  };
}

/** The listing may have been deleted, so the files' own names tell which folders among the assets are this config's. */
function removeLeftovers(assets: string, owner: string, isUnused: (name: string) => boolean): void {
  const entries = isPresent(assets) ? readdirSync(assets, { withFileTypes: true }) : [];
  for (const { name } of entries.filter((one) => one.isDirectory() && isUnused(one.name))) {
    const files = readdirSync(join(assets, name));
    if (files.length > 0 && files.every((file) => file.includes(`${owner}.`)))
      rmSync(join(assets, name), { recursive: true });
  }
}

async function assetsIn(wranglerConfig: string | undefined): Promise<Whereabouts> {
  if (!wranglerConfig) return { binding: 'ASSETS' };
  const { ConfigFile } = await import('../init/config-file.ts');
  const { assets } = new ConfigFile(
    wranglerConfig,
    readFileSync(wranglerConfig, 'utf8').replace(/^\uFEFF/, ''),
  ).config;
  return { binding: assets?.binding ?? 'ASSETS', assetsPath: assets?.base_path };
}
