// Runs a config, in TypeScript or JavaScript, and finds out what it depends on.

import { randomUUID } from 'node:crypto';
import { mkdirSync, readFileSync } from 'node:fs';
import { basename, dirname, extname, join, relative, resolve, sep } from 'node:path';
import { bundleRequire, loadTsConfig } from 'bundle-require';
import { parse as parseJsonc } from 'jsonc-parser';
import { InputError, messageOf } from '../../../shared/errors.ts';
import { isPresent, onFile } from '../../files/errors.ts';
import { OUTPUT_FOLDER } from './places.ts';
import { type ArchivePlan, plansOf } from './project.ts';
import { digestOfPaths } from './stamp.ts';

/** The import of an alias such as `@/schema`, `~/schema` or `$lib`. */
const ALIAS_ERROR = /Cannot find package '([@~]\/|~'|\$)/;

export interface Project {
  archives: ArchivePlan[];
  /** The folder of static assets. */
  assets: string;
  /** What the names of the config's files among those end in. */
  marks: string[];
  /** The config, and the project's own files that it imports. */
  sources: string[];
  /** Of their text, as it was loaded. */
  digest: string;
}

/** A config that failed, with the files to watch until it is mended. */
export class ConfigError extends InputError {
  readonly sources: string[];

  constructor(message: string, sources: string[]) {
    super(message);
    this.sources = sources;
  }
}

export async function loadProject(file: string, assets?: string): Promise<Project> {
  const root = dirname(file);
  const [output, sources] = [join(root, OUTPUT_FOLDER), new Map([[file, '']])];
  onFile('write', output, () => mkdirSync(output, { recursive: true }));
  try {
    const { mod } = await bundleRequire({
      filepath: file,
      cwd: root,
      format: 'esm',
      tsconfig: tsconfigIn(root),
      getOutputFile: () => join(output, `config-${randomUUID()}.mjs`),
      esbuildOptions: {
        logLevel: 'silent',
        target: `node${process.versions.node}`,
        // The library gives each file its own `import.meta.url`, and these names, but not these two members.
        define: {
          'import.meta.dirname': '__injected_dirname__',
          'import.meta.filename': '__injected_filename__',
        },
        plugins: [
          {
            name: 'sources',
            setup: ({ onLoad }) =>
              onLoad(
                { filter: /./, namespace: 'file' },
                ({ path }) => void sources.set(resolve(path), readFileSync(path, 'utf8')),
              ),
          },
        ],
      },
    });
    if (mod.default === undefined)
      throw new InputError('it has no default export; write `export default defineConfig({ … })`');
    const digest = digestOfPaths([], [...sources].sort());
    const { archives, assets: folder, ownAssets } = plansOf(mod.default, root, assets);
    const markIn = (assets: string): string =>
      digestOfPaths([], relative(assets, file.slice(0, -extname(file).length)).split(sep)).slice(0, 8);
    // `pds publish` doesn't know a plugin's folder of assets, but must give an image the name that the plugin ships.
    const marks = [markIn(folder), markIn(ownAssets)];
    return {
      archives: archives.map((plan) => ({ ...plan, owner: marks[plan.publish ? 1 : 0] })),
      assets: folder,
      marks,
      sources: [...sources.keys()],
      digest,
    };
  } catch (error) {
    const message = messageOf(error).replace(/config-[\da-f-]{36}\.mjs/g, `../${basename(file)}`);
    const advice = ALIAS_ERROR.test(message)
      ? '; a config can use only the aliases among the `paths` of tsconfig.json, so add it there, or import that file by a relative path'
      : '';
    throw new ConfigError(`${basename(file)}: ${message}${advice}`, [...sources.keys()]);
  }
}

/** For its aliases. A framework's tsconfig.json often extends a file that only its build makes, and until then only its own count. */
function tsconfigIn(root: string): string | object | false {
  const path = join(root, 'tsconfig.json');
  if (!isPresent(path)) return false;
  try {
    return loadTsConfig(root)?.path ?? false;
  } catch {
    const { baseUrl = '.', paths } = parseJsonc(readFileSync(path, 'utf8'))?.compilerOptions ?? {};
    return paths ? { compilerOptions: { baseUrl: resolve(root, baseUrl), paths } } : false;
  }
}
