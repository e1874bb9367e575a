// `.assetsignore`: what a site's folder holds, but must not publish.

import { join } from 'node:path';
import { RULE_FILES, SERVER_CODE } from '../../../shared/site-rules.ts';
import { isPresent } from '../../files/errors.ts';
import { inputError, wholeOf } from '../../rows/place.ts';
import type { Importer } from '../importer.ts';
import { collect } from '../text/lines.ts';

export const IGNORE_FILE = '.assetsignore';

/** Gives a test for paths from `root`. A folder's path ends with a slash. */
export async function readIgnored(root: string, importer: Importer): Promise<(path: string) => boolean> {
  const file = join(root, IGNORE_FILE);
  if (!importer.options.files || !isPresent(file)) return () => false;
  const { default: ignore } = await import('ignore');
  const patterns = ignore({ allowRelativePaths: true }).add(
    String(await collect(importer.readPlainText(file), wholeOf(file))).normalize(),
  );
  // Rule files are never served, so to name one here doesn't turn its rules off.
  return (path) => !RULE_FILES.some((name) => name === path) && patterns.ignores(path.normalize());
}

/** For a file or folder that is about to be packed at the top of a site. */
export function refuseServerCode(name: string, path: string, importer: Importer): void {
  const { files, prefix } = importer.options;
  if (!files || name !== SERVER_CODE || prefix !== '' || importer.leavesOut(`${name}\0`)) return;
  throw inputError(
    wholeOf(path),
    `this looks like a server's code, which anyone could then fetch; name it in ${IGNORE_FILE}, or pass --remove ${SERVER_CODE}`,
  );
}
