// Takes the files that pages link to where they are served from: among the static assets, or into the archive.

import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { InputError } from '../../shared/errors.ts';
import { printable } from '../../shared/key.ts';
import { isFileName } from '../../shared/pages/files.ts';
import { isPresent, onFile } from '../files/errors.ts';
import { writeIfChanged } from '../files/write-if-changed.ts';
import { digestOf, liesIn } from './linked-files.ts';

/** The folder among the static assets that has a folder for each archive. */
export const FILES_FOLDER = '_pds';

/** `name` is the archive's, or its file's. */
function archiveNameOf(name: string): string {
  return basename(name).replace(/\.(pds|bin)$/i, '');
}

export function defaultFilesUrl(name: string, base = ''): string {
  return `${base.replace(/\/$/, '')}/${FILES_FOLDER}/${encodeURIComponent(archiveNameOf(name))}/`;
}

export function filesFolderIn(assets: string, name: string): string {
  return join(assets, FILES_FOLDER, archiveNameOf(name));
}

/** Without a config, the project is the current folder, if that has the inputs, and isn't a home or the root. Else it is only they. */
export function projectOf(inputs: string[] = []): string | undefined {
  const here = process.cwd();
  return liesIn(here, homedir()) || !inputs.every((path) => liesIn(here, resolve(path))) ? undefined : here;
}

/** Before the commit, so that no page lacks its images. `files` has each one's path, by its name. */
export function addFiles(folder: string, files: Map<string, string>): void {
  for (const [name, path] of files)
    if (!isPresent(join(folder, name))) writeIfChanged(join(folder, name), bytesOf(name, path));
}

/** After the commit. */
export function removeOtherFiles(folder: string, files: Map<string, string>): void {
  if (!isPresent(folder)) return;
  for (const name of readdirSync(folder))
    if (!files.has(name) && isFileName(name)) rmSync(join(folder, name));
  if (readdirSync(folder).length === 0) rmSync(folder, { recursive: true });
}

/** Gives a file as the value that an archive stores. */
export function storedFiles(
  files: Map<string, string> = new Map(),
): (name: string) => Promise<Uint8Array | undefined> {
  return async (name) => {
    const path = files.get(name);
    return path === undefined
      ? undefined
      : Buffer.from(
          JSON.stringify({ type: await typeOfFile(name), base64: bytesOf(name, path).toString('base64') }),
        );
  };
}

export async function typeOfFile(name: string): Promise<string> {
  return (await import('mime')).default.getType(name) ?? 'application/octet-stream';
}

function bytesOf(name: string, path: string): Buffer {
  const bytes = onFile('read', path, () => readFileSync(path));
  if (name.includes(digestOf(bytes))) return bytes;
  throw new InputError(`${printable(path)} changed during the build; run that again`);
}
