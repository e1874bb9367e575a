// pds-edge/vite: packs an archive for a Worker to import, beside Cloudflare's plugin.
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { Plugin } from 'vite';
import { InputError, messageOf } from '../shared/errors.ts';
import { type PackOptions, type PackSummary, pack, repacker } from './commands/pack.ts';
import { pathsRead, watch } from './commands/watch.ts';
import { isUrl } from './stores/target.ts';

/** Cloudflare's plugin builds the client only if it has an entry, and otherwise ships no assets. */
const EMPTY_ENTRY = 'virtual:pds-edge/empty';

export interface PluginOptions extends Omit<PackOptions, 'assets'> {
  /** Folders and files, from the project's root. */
  input: string | readonly string[];
  /** The file that the Worker imports. Default `.pds/site.bin`. */
  output?: string;
}

interface Paths {
  inputs: string[];
  output: string;
  options: PackOptions & { assets: string };
}

export function pds(given: PluginOptions): Plugin {
  if (!given?.input?.length) throw new InputError("pds() needs an input, as in pds({ input: 'content' })");
  let paths: Paths;
  let built: Promise<PackSummary> | undefined;
  let watcher: { close(): Promise<void> } | undefined;
  /**
   * In the dev server this module stands in for the output, and is reloaded like code. Cloudflare's plugin would restart
   * the server at each change of a `.bin` file, which takes seconds, and hangs if code is saved meanwhile.
   */
  const devModule = `\0pds-edge:${encodeURIComponent(given.output ?? '')}.js`;
  return {
    name: 'pds-edge',
    sharedDuringBuild: true,
    enforce: 'pre',

    async config(config, { command }) {
      const root = resolve(config.root ?? '.');
      paths = pathsFrom(given, root);
      if (command !== 'build') return undefined;
      built ??= pack(paths.inputs, paths.output, paths.options);
      const { files } = await built;
      const hasEntry = [config.build, config.environments?.client?.build].some(
        (build) => build?.rollupOptions?.input,
      );
      if (!files || hasEntry || existsSync(join(root, 'index.html'))) return undefined;
      return { environments: { client: { build: { rollupOptions: { input: EMPTY_ENTRY } } } } };
    },
    resolveId: {
      order: 'pre',
      handler(id, importer) {
        if (id.endsWith(EMPTY_ENTRY)) return `\0${EMPTY_ENTRY}`;
        const isOutput = importer && resolve(dirname(importer), id) === paths.output;
        return isOutput && this.environment.mode === 'dev' ? devModule : undefined;
      },
    },
    load(id) {
      if (id === `\0${EMPTY_ENTRY}`) return 'void import.meta.url;';
      return id === devModule ? { code: moduleOf(paths.output), map: { mappings: '' } } : undefined;
    },

    async writeBundle({ dir }) {
      if (this.environment.name !== 'client' || !dir || !(await built)?.files) return;
      const folder = `${basename(paths.output)}.parts`;
      cpSync(join(paths.options.assets, folder), join(dir, folder), { recursive: true });
    },
    async buildStart() {
      for (const warning of (await built)?.warnings.splice(0) ?? []) this.warn(warning);
    },

    // The dev server has no client output, so there the archive stays whole.
    async configureServer({ config: { logger }, environments }) {
      const { inputs, output, options } = paths;
      const packAgain = repacker(inputs, output);
      const whole = { ...options, reuse: true, split: false, inlineLimit: Number.MAX_SAFE_INTEGER };
      await watcher?.close();
      watcher = await watch({ paths: pathsRead(inputs, options), output }, async () => {
        try {
          for (const warning of (await packAgain(whole)).warnings) logger.warn(`pds: ${warning}`);
          for (const environment of Object.values(environments)) {
            const module = environment.moduleGraph.getModuleById(devModule);
            if (module) await environment.reloadModule(module);
          }
        } catch (error) {
          logger.error(`pds: ${messageOf(error)}`);
        }
      });
    },
    async closeBundle() {
      await watcher?.close();
    },
  };
}

/** Code that exports the file's bytes as an ArrayBuffer. */
function moduleOf(path: string): string {
  return `export default Uint8Array.fromBase64('${readFileSync(path, 'base64')}').buffer;`;
}

function pathsFrom({ input, output = '.pds/site.bin', ...options }: PluginOptions, root: string): Paths {
  const at = (path: string): string => (isUrl(path) ? path : resolve(root, path));
  const { meta, dictionary } = options;
  return {
    inputs: [input].flat().map(at),
    output: at(output),
    options: {
      ...options,
      assets: join(dirname(at(output)), 'assets'),
      meta: typeof meta === 'string' && meta.startsWith('@') ? `@${at(meta.slice(1))}` : meta,
      dictionary: typeof dictionary === 'string' ? at(dictionary) : dictionary,
    },
  };
}
