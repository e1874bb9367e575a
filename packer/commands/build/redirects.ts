// Static assets follow `_redirects` before they look for a file, even for a Worker's own binding.
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { InputError } from '../../../shared/errors.ts';
import { match } from '../../../worker/app/site/pattern.ts';
import { isPresent } from '../../files/errors.ts';
import { FILES_FOLDER } from '../../pages/shipping.ts';
import { formatPlace, quote } from '../../rows/place.ts';
import type { ArchivePlan } from './project.ts';

/** Where frameworks take the file from. */
const FOLDERS = ['.', 'public', 'static'];

/** Stops at a rule that would hide any file that the archive has among the assets. `base` is the path in front of those. */
export function checkRedirects({ name, root, output, options: { assets } }: ArchivePlan, base: string): void {
  if (!assets) return;
  const folders = [`${basename(output)}.parts`, `${FILES_FOLDER}/${name}`];
  const files = folders
    .filter((folder) => isPresent(join(assets, folder)))
    .flatMap((folder) =>
      readdirSync(join(assets, folder)).map((file) => [
        folder,
        `${base.replace(/\/$/, '')}/${folder}/${file}`,
      ]),
    );
  for (const path of [assets, ...FOLDERS.map((folder) => join(root, folder))].map((folder) =>
    join(folder, '_redirects'),
  )) {
    for (const [i, rule] of (isPresent(path) ? readFileSync(path, 'utf8').split(/\r?\n/) : []).entries()) {
      const [from, to = ''] = rule.trim().split(/\s+/);
      // Cloudflare ignores a rule from a folder to an index page, which would never end.
      if (!from.startsWith('/') || (/\/\*?$/.test(from) && /^\/(.*\/)?index(\.html)?$/.test(to))) continue;
      const [folder, url] = files.find(([, own]) => match(from, own)) ?? [];
      if (url)
        throw new InputError(
          `${formatPlace({ origin: relative('.', path), line: i + 1, column: 0 })}: the rule ${quote(rule.trim())} also matches the files of ${name} in /${folder}/, which could then not be read. Narrow it, so that it starts with a fixed text such as /2024/`,
        );
    }
  }
}
