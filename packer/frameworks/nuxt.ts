// pds-edge/nuxt: a Nuxt module that builds pds.config, for the code in server/ to import.

import { mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Plugin, ViteDevServer } from 'vite';
import { follow } from '../commands/build/follow.ts';
import { BYTES_PREFIX, base64ModuleOf } from '../commands/build/modules.ts';
import { FILES_FOLDER } from '../pages/shipping.ts';
import { printBuilt, printError, reloadPages } from './dev-feedback.ts';
import { hideOutputs, refuseInBrowser } from './server-only.ts';
import { loadAtStartUp } from './start-up.ts';
import { type ConfigOptions, checkPluginOptions, workloadOf } from './workload.ts';

/** The parts of Nuxt and Nitro that this uses. Nuxt takes a plain function as a module, so its kit isn't needed. */
interface Nuxt {
  options: {
    rootDir: string;
    dev: boolean;
    _prepare?: boolean;
    app: { baseURL: string };
    vite: { plugins?: unknown[] };
  };
  hook(name: 'nitro:config', handler: (config: NitroConfig) => void): void;
  hook(
    name: 'nitro:init',
    handler: (nitro: { hooks: { hook(name: string, handler: () => void): void } }) => void,
  ): void;
  hook(name: 'close', handler: () => Promise<void>): void;
}

interface NitroConfig {
  inlineDynamicImports?: boolean;
  experimental?: { wasm?: boolean };
  externals?: { inline?: unknown[] };
  publicAssets?: { dir: string; baseURL?: string }[];
  rollupConfig?: { plugins?: unknown };
}

export default async function pds(options: ConfigOptions | undefined, nuxt: Nuxt): Promise<void> {
  checkPluginOptions(options ?? {});
  const workload = workloadOf(nuxt.options.rootDir, options ?? {}, { base: nuxt.options.app.baseURL });
  const root = dirname(workload.folder);
  let server: ViteDevServer | undefined;

  const plugin: Plugin = {
    name: 'pds-edge',
    enforce: 'pre',
    load(id) {
      refuseInBrowser(this.environment, id, workload.folder);
    },
    configureServer(own) {
      if (own.config.build.ssr) return;
      server = own;
      hideOutputs(own);
    },
  };
  nuxt.options.vite.plugins = [...(nuxt.options.vite.plugins ?? []), plugin];
  nuxt.hook('nitro:config', (nitro) => {
    nitro.experimental = { ...nitro.experimental, wasm: true };
    nitro.externals = { ...nitro.externals, inline: [...(nitro.externals?.inline ?? []), workload.folder] };
    // The dev server reads a large archive's files from the disk, and serves only the pages' images.
    const assets = nuxt.options.dev
      ? { dir: join(workload.assets, FILES_FOLDER), baseURL: `/${FILES_FOLDER}` }
      : { dir: workload.assets };
    mkdirSync(assets.dir, { recursive: true });
    nitro.publicAssets = [...(nitro.publicAssets ?? []), assets];
    // Nitro builds for workerd, but can't import a .bin file.
    const asBase64 = {
      name: 'pds-edge',
      resolveId: {
        order: 'pre',
        handler: (id: string) =>
          id.startsWith(BYTES_PREFIX) ? base64ModuleOf(root, id.slice(BYTES_PREFIX.length)) : null,
      },
    };
    nitro.rollupConfig = {
      ...nitro.rollupConfig,
      plugins: [
        asBase64,
        nuxt.options.dev || nitro.inlineDynamicImports
          ? []
          : loadAtStartUp(
              () => workload.folder,
              () => 'nitro',
            ),
        nitro.rollupConfig?.plugins ?? [],
      ].flat(),
    };
  });
  // `nuxt prepare` runs on install, and only needs the types.
  if (nuxt.options._prepare) return void (await workload.load());
  if (!nuxt.options.dev) return void (await workload.build((one) => printBuilt(one, one.summary)));

  // Nitro sees the new module by itself. Pages reload once it has built the server again.
  // A build that ends while Nitro is busy with the one before needs a second reload.
  let reloadsDue = 0;
  const follower = await follow(workload.load, workload.sources, 'quick', {
    built(plan, summary) {
      printBuilt(plan, summary);
      reloadsDue = Math.min(reloadsDue + 1, 2);
    },
    failed: printError,
  });
  nuxt.hook('close', follower.close);
  nuxt.hook('nitro:init', ({ hooks }) =>
    hooks.hook('dev:reload', () => {
      if (reloadsDue > 0 && server) reloadPages(server);
      reloadsDue = Math.max(reloadsDue - 1, 0);
    }),
  );
}
