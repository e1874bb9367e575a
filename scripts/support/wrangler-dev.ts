import { join } from 'node:path';
import { unstable_startWorker as startWorker } from 'wrangler';

type DevOptions = NonNullable<Parameters<typeof startWorker>[0]['dev']>;

/** Runs a project's Worker as `wrangler dev` does, over the bucket that `--local` fills. */
export function wranglerDev(
  project: string,
  dev: DevOptions = {},
  vars: Record<string, string> = {},
): ReturnType<typeof startWorker> {
  return startWorker({
    config: join(project, 'wrangler.toml'),
    bindings: Object.fromEntries(
      Object.entries(vars).map(([name, value]) => [name, { type: 'plain_text', value }]),
    ),
    // The command `wrangler dev` builds in the folder in which it is run.
    build: { custom: { workingDirectory: project } },
    dev: {
      server: { port: 0 },
      persist: join(project, '.wrangler/state'),
      inspector: false,
      watch: false,
      logLevel: 'error',
      ...dev,
    },
  });
}
