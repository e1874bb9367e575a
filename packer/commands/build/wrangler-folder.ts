// `wrangler deploy -c apps/api/wrangler.toml` runs that config's build command in the current folder, and not in the
// config's. The command would then pack other data, or none, while wrangler bundled the app's old archive.
import { readdirSync } from 'node:fs';
import { InputError } from '../../../shared/errors.ts';
import { printable } from '../../../shared/key.ts';
import { findWranglerConfig } from '../../stores/wrangler/find.ts';
import { ConfigFile } from '../init/config-file.ts';
import { textOf } from '../init/project.ts';

const WRANGLER_CONFIG = /^wrangler.*\.(toml|jsonc?)$/;

/** For a command that wrangler has started. `worker` is the name that its build command gives, if it gives one. */
export function checkWranglerFolder(worker: string | undefined): void {
  const configs = readdirSync('.').filter((name) => WRANGLER_CONFIG.test(name));
  const isHere =
    worker === undefined
      ? configs.length > 0 || findWranglerConfig('.')
      : configs.some((name) => new ConfigFile(name, textOf(name)).config.name === worker);
  if (isHere) return;
  const [whose, renamed] =
    worker === undefined
      ? ['', '']
      : [
          ` for the Worker ${printable(worker)}`,
          ' If you have renamed the Worker, rename it after --worker too.',
        ];
  throw new InputError(
    `this folder has no wrangler config${whose}. wrangler runs its build command in the current folder, whatever -c says, so pass it --cwd and the app's folder in place of -c.${renamed}`,
  );
}
