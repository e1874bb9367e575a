// Loads a project, and makes its output's folder match the config, short of packing anything.
import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Whereabouts } from '../../../worker/generated.ts';
import { isPresent } from '../../files/errors.ts';
import { findWranglerConfig } from '../../stores/wrangler/find.ts';
import { type Listing, listedOf, listingPathOf, readListing } from './listing.ts';
import { loadProject, type Project } from './load-config.ts';
import { removeModule, writeIfChanged, writeModule } from './modules.ts';

export async function prepare(config: string, assets: string | undefined): Promise<Project> {
  const root = dirname(config);
  const project = await loadProject(config, assets);
  const modules = project.archives.filter(({ hasModule }) => hasModule);
  const wranglerConfig = findWranglerConfig(root);
  const whereabouts = await assetsIn(wranglerConfig);
  const last = readListing(root);
  // Another config in the same folder still needs its modules.
  const isOwn = last && (last.config === config || !isPresent(last.config));
  for (const { name, assets: folder } of isOwn ? last.archives : [])
    if (folder && !modules.some((one) => one.name === name)) removeModule(root, name, folder);
  for (const { name } of modules) writeModule(config, name, whereabouts);
  const listing: Listing = { config, assets, archives: project.archives.map(listedOf) };
  writeIfChanged(listingPathOf(root), JSON.stringify(listing));
  return { ...project, sources: [...project.sources, ...(wranglerConfig ? [wranglerConfig] : [])] };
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
