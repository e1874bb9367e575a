// Loads a project, and makes its output's folder match the config, short of packing anything.
import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Whereabouts } from '../../../worker/generated.ts';
import { findWranglerConfig } from '../../stores/wrangler/find.ts';
import { type Listing, listingPathOf, readListing } from './listing.ts';
import { loadProject, type Project } from './load-config.ts';
import { removeModule, writeIfChanged, writeModule } from './modules.ts';

export async function prepare(config: string, assets: string | undefined): Promise<Project> {
  const root = dirname(config);
  const project = await loadProject(config, assets);
  const modules = project.archives.filter(({ hasModule }) => hasModule);
  const wranglerConfig = findWranglerConfig(root);
  const whereabouts = await assetsIn(wranglerConfig);
  for (const { name, assets: folder } of readListing(root)?.archives ?? [])
    if (folder && !modules.some((one) => one.name.toLowerCase() === name.toLowerCase()))
      removeModule(root, name, folder);
  for (const { name } of modules) writeModule(config, name, whereabouts);
  const listing: Listing = {
    assets,
    archives: project.archives.map(({ name, output, options }) => ({ name, output, assets: options.assets })),
  };
  writeIfChanged(listingPathOf(root), JSON.stringify({ root, ...listing }));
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
