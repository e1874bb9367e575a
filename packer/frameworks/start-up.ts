// A framework loads each route inside its first request. This has the Worker's entry import the reader, so that it is loaded,
// decoded and rehearsed at start-up. Only what the server's code imports anyway is loaded so.
import { dirname, posix } from 'node:path';
import type { Rollup } from 'vite';

const WORKER_ENTRY = /\/dist\/worker\/index\.js$/;

type Hooks = Required<Pick<Rollup.Plugin, 'name'>> & {
  buildStart(this: Rollup.PluginContext): void;
  moduleParsed(this: Rollup.PluginContext, module: { id: string }): void;
  renderChunk(
    this: Rollup.PluginContext,
    code: string,
    chunk: Rollup.RenderedChunk,
  ): { code: string; map: null } | undefined;
};

/** For Rollup or Rolldown. `folder` has the generated modules, and `appliesTo` gives a name for a build that is a Worker's. */
export function loadAtStartUp(
  folder: () => string,
  appliesTo: (context: Rollup.PluginContext) => string | undefined,
): Hooks {
  /** For each build, the chunk of each such module. */
  const builds = new Map<string | undefined, Map<string, string>>();
  return {
    name: 'pds-edge: start-up',
    buildStart() {
      const build = appliesTo(this);
      if (build !== undefined) builds.set(build, new Map());
    },
    moduleParsed({ id }) {
      const isModule = dirname(id) === folder().replaceAll('\\', '/') && /\/[\w-]+\.js$/.test(id);
      // In a chunk of its own, it brings none of a route's code along.
      if (isModule || WORKER_ENTRY.test(id))
        builds
          .get(appliesTo(this))
          ?.set(id, this.emitFile({ type: 'chunk', id, name: `pds-${posix.basename(id, '.js')}` }));
    },
    renderChunk(code, { isEntry, fileName }) {
      const chunks = [...(builds.get(appliesTo(this))?.values() ?? [])].map((chunk) =>
        this.getFileName(chunk),
      );
      if (!isEntry || chunks.length === 0 || chunks.includes(fileName)) return undefined;
      const imports = chunks.map(
        (chunk) => `\nimport ${JSON.stringify(`./${posix.relative(posix.dirname(fileName), chunk)}`)};`,
      );
      return { code: code + imports.join(''), map: null };
    },
  };
}
