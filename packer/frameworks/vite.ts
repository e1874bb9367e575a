// pds-edge/vite: builds archives for Vite, and for the frameworks that use it.

import { cpSync, existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { Plugin, Rollup, UserConfig, ViteDevServer } from 'vite';
import { ALL_STEMMERS } from '../../shared/derived/search/all-stemmers.ts';
import { messageOf } from '../../shared/errors.ts';
import type { Built } from '../commands/build/build.ts';
import { type Follower, follow } from '../commands/build/follow.ts';
import { BYTES_PREFIX, base64ModuleOf } from '../commands/build/modules.ts';
import { filesFolderIn } from '../pages/shipping.ts';
import { printBuilt, printError, reloadPages, showError, showErrorsToNewPages } from './dev-feedback.ts';
import { serveFiles } from './serve-files.ts';
import { hideOutputs, isForBrowser, refuseInBrowser } from './server-only.ts';
import { loadAtStartUp } from './start-up.ts';
import { type ConfigOptions, checkPluginOptions, type Workload, workloadOf } from './workload.ts';

export type { ConfigOptions };

/** Cloudflare's plugin builds the client only if it has an entry, and otherwise ships no assets. */
const EMPTY_ENTRY = 'virtual:pds-edge/empty';
/**
 * In the dev server, a module with this prefix stands in for an archive's bytes, and is reloaded like code. Cloudflare's
 * plugin would restart the server at each change of a `.bin` file, which takes seconds.
 */
const DEV_PREFIX = '\0pds-edge:bytes:';
const SERVER_ENTRIES = [
  'pds-edge/runtime',
  'pds-edge/runtime/search',
  'pds-edge/runtime/find',
  'pds-edge/worker',
  'pds-edge/search-box',
  // A pattern would have Vite bundle the packer too.
  ...Object.keys(ALL_STEMMERS).map((code) => `pds-edge/stemmers/${code}`),
];
const DECODER = '/dist/shared/zstd/zstd.wasm';

/** Builds pds.config. */
export function pds(options: ConfigOptions = {}): Plugin {
  checkPluginOptions(options);
  let workload: Workload;
  let built: Built[] = [];
  let follower: Follower | undefined;
  /** The outputs that this dev server has built. Any other file there may be left from a production build. */
  const ready = new Set<string>();
  const buildOnce = async (isForData = false): Promise<void> => {
    built = await workload.build((one) => printBuilt(one, one.summary), isForData);
  };

  async function followIn(server: ViteDevServer): Promise<void> {
    await follower?.close();
    follower = undefined;
    showErrorsToNewPages(server, () => follower?.errors() ?? []);
    follower = await follow(workload.load, workload.sources, 'dev', {
      async built(plan, summary) {
        const { output } = plan;
        printBuilt(plan, summary);
        ready.add(output);
        if (follower) await reload(server, output);
      },
      failed(error) {
        printError(error);
        showError(server, error);
      },
    });
  }

  return {
    ...loadAtStartUp(() => workload.folder, workerBuildOf),
    name: 'pds-edge',
    sharedDuringBuild: true,
    enforce: 'pre',

    async config(config, { command, isPreview }) {
      const root = resolve(config.root ?? '.');
      const plugins = await pluginsOf(config);
      workload = workloadOf(root, options, { base: baseOf(config, plugins) });
      const shared = {
        server: { watch: config.server?.watch === null ? null : { ignored: [workload.isWritten] } },
      };
      if (command !== 'build' || isPreview) return shared;
      await buildOnce();
      const hasEntry = [config.build, config.environments?.client?.build].some(
        (build) => build?.rollupOptions?.input ?? build?.rolldownOptions?.input,
      );
      const needsEntry =
        built.some(({ files, name }) => files || existsSync(filesFolderIn(workload.assets, name))) &&
        !hasEntry &&
        !existsSync(join(root, 'index.html'));
      return needsEntry && isBareWorker(plugins)
        ? { environments: { client: { build: { rollupOptions: { input: EMPTY_ENTRY } } } } }
        : undefined;
    },
    configEnvironment(name, { optimizeDeps }) {
      // Where Vite bundles a server's packages, it restarts that server on meeting a new one, which fails the request.
      if (name !== 'client' && optimizeDeps?.noDiscovery === false)
        return { optimizeDeps: { include: SERVER_ENTRIES } };
    },
    resolveId: {
      order: 'pre',
      async handler(id, importer, { scan }: { scan?: boolean; isEntry: boolean }) {
        if (id.endsWith(EMPTY_ENTRY)) return `\0${EMPTY_ENTRY}`;
        if (!importer) return undefined;
        // Vite looks for the browser's packages in the sources, before a framework has taken the server's code out of those.
        if (isForBrowser(this.environment))
          return scan && dirname(resolve(importer)) === workload.folder ? `\0${id}` : undefined;
        const name = id.startsWith(BYTES_PREFIX) ? id.slice(BYTES_PREFIX.length) : undefined;
        if (this.environment.mode === 'dev') {
          const path = resolve(dirname(importer), name ? `${name}.bin` : id);
          return workload.isOutput(path) ? devIdOf(path) : undefined;
        }
        if (!name) return undefined;
        // Astro prerenders in workerd, where the local bucket may be empty or stale.
        const own = built.find((one) => one.name === name);
        if (own?.plan.publish)
          return this.environment.name === 'prerender'
            ? devIdOf(own.output)
            : base64ModuleOf(own.plan.root, name);
        // SvelteKit builds for workerd too, but only some set-ups have a plugin that takes a .bin file as it is.
        const takesBin = (await this.resolve(`./${name}.bin`, importer))?.external;
        return takesBin ? undefined : base64ModuleOf(dirname(dirname(importer)), name);
      },
    },
    load(id) {
      if (id === `\0${EMPTY_ENTRY}`) return 'void import.meta.url;';
      if (id.endsWith(DECODER) && 'runner' in this.environment) return decoderOnNode(id);
      refuseInBrowser(this.environment, id, workload.folder);
      if (!id.startsWith(DEV_PREFIX) || isForBrowser(this.environment)) return undefined;
      const path = decodeURIComponent(id.slice(DEV_PREFIX.length, -'.js'.length));
      if (!workload.isOutput(path)) return undefined;
      if (follower && !ready.has(path)) this.error(messageOf(follower.errors()[0] ?? `${path} isn't built`));
      return { code: moduleOf(path), map: { mappings: '' } };
    },

    writeBundle({ dir }) {
      if (this.environment.name !== 'client' || !dir) return;
      for (const { name, output, assets, files } of built) {
        const folder = `${basename(output)}.parts`;
        if (files && assets) cpSync(join(assets, folder), join(dir, folder), { recursive: true });
        const images = filesFolderIn(workload.assets, name);
        if (existsSync(images)) cpSync(images, filesFolderIn(dir, name), { recursive: true });
      }
    },

    async configureServer(server) {
      hideOutputs(server);
      serveFiles(server, workload.assets);
      // A server that watches nothing, or talks to no browser, is a step of a build, or one run of tests.
      const { watch, ws } = server.config.server;
      await (watch === null || ws === false ? buildOnce(true) : followIn(server));
    },
    async closeBundle() {
      await follower?.close();
    },
  };
}

/** A build that is one file already loads everything at once, or else can't have a further chunk. */
function workerBuildOf({ environment }: Rollup.PluginContext): string | undefined {
  const { consumer, build } = environment.config;
  const isOneFile = [build.rollupOptions.output ?? []]
    .flat()
    .some((output) => Object(output).inlineDynamicImports || Object(output).codeSplitting === false);
  const isWorker = environment.mode === 'build' && consumer === 'server' && environment.name !== 'prerender';
  return isWorker && !isOneFile ? environment.name : undefined;
}

async function pluginsOf({ plugins }: UserConfig): Promise<Plugin[]> {
  const all = await Promise.all([plugins as unknown].flat(Infinity));
  return all.flat(Infinity).filter(Boolean) as Plugin[];
}

/** SvelteKit gives Vite a relative base, and keeps the real one in its own options. */
function baseOf({ base }: UserConfig, plugins: Plugin[]): string | undefined {
  const kit = plugins.find(({ name }) => name === 'vite-plugin-sveltekit-setup')?.api?.options;
  return (kit?.kit ?? kit)?.paths?.base ?? (base?.startsWith('/') ? base : undefined);
}

/** A framework gives the client an entry of its own, in a later hook. */
function isBareWorker(plugins: Plugin[]): boolean {
  return !plugins.some(({ name }) => /astro|svelte|react-router|tanstack|nuxt/.test(name));
}

function devIdOf(output: string): string {
  return `${DEV_PREFIX}${encodeURIComponent(output)}.js`;
}

/** It runs in workerd, which has `fromBase64`, or on Node, which has `Buffer`. */
function moduleOf(path: string): string {
  return `const text = '${readFileSync(path, 'base64')}';
export default (Uint8Array.fromBase64?.(text) ?? new Uint8Array(Buffer.from(text, 'base64'))).buffer;
export const folder = ${JSON.stringify(dirname(path))};`;
}

/**
 * For a dev server that runs a Worker's code on Node. SvelteKit's adapter has a stand-in for .wasm files too, but that
 * fails unless wrangler's config turns Node's modules on.
 */
function decoderOnNode(path: string): string {
  const bytes = `globalThis.process.getBuiltinModule('node:fs').readFileSync(${JSON.stringify(path)})`;
  return `export default new WebAssembly.Module(${bytes});`;
}

async function reload(server: ViteDevServer, output: string): Promise<void> {
  for (const environment of Object.values(server.environments)) {
    const module = environment.moduleGraph.getModuleById(devIdOf(output));
    if (module) await environment.reloadModule(module);
  }
  reloadPages(server);
}
