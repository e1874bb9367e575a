// A folder: one key a file, its path without the extension.
import { isUtf8 } from 'node:buffer';
import { readdirSync, realpathSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import { hasCode } from '../../shared/errors.ts';
import type { Key } from '../../shared/key.ts';
import { fileError, onFile } from '../files.ts';
import { isArchive } from '../open.ts';
import { inputError, wholeOf } from '../place.ts';
import { MANIFEST, readManifest } from '../tools/manifest.ts';
import { MAX_VALUE_BYTES } from '../writer/limits.ts';
import { COMPRESSED_SUFFIX } from './bytes.ts';
import type { Intake } from './intake.ts';
import { wholeValue } from './json-value.ts';
import { collect, startOf } from './text.ts';

export type FileKind = 'json' | 'text';

export async function readFolder(root: string, intake: Intake): Promise<void> {
  const { segments, metadata } = await readManifest(root, intake);
  if (metadata) intake.mergeMetadata(metadata);
  if (intake.options.keyFields)
    intake.warn('folder', "--key doesn't apply to a folder, whose keys are its files' paths");

  /** `ancestors` holds the real paths of the folders being read, to see a link back into one. */
  async function walk(folder: string, key: Key, ancestors: string[]): Promise<void> {
    for (const bytes of onFile('read', join(root, folder), () =>
      readdirSync(join(root, folder), 'buffer'),
    ).sort(Buffer.compare)) {
      const name = bytes.toString();
      const relative = posix.join(folder, name);
      const path = join(root, relative);
      if (relative === MANIFEST) continue;
      const hidden = name.startsWith('.') && name !== '.well-known';
      if (!hidden && !isUtf8(bytes))
        throw inputError(wholeOf(path), "the file's name is not UTF-8; rename it");
      const type = hidden ? undefined : typeOf(path);
      const kind = type === 'file' ? kindOfFile(relative, intake) : undefined;
      const real = type === 'folder' ? realpathSync(path) : undefined;
      const isOldOutput = type === 'file' && intake.output.isSameFile(path) && (await isArchive(path));

      if (real === `${intake.output.path}.parts`) continue;
      if (real && !ancestors.includes(real)) {
        await walk(relative, [...key, segments.get(relative) ?? name], [...ancestors, real]);
      } else if (kind && !isOldOutput) {
        await readWholeFile(path, kind, [...key, segments.get(relative) ?? stemOf(name)], intake);
      } else intake.skip(path, type === 'file' && !isOldOutput);
    }
  }
  await walk('', [], [realpathSync(root)]);
}

/** Undefined for a device, a socket, or a link that leads nowhere. */
function typeOf(path: string): 'file' | 'folder' | undefined {
  try {
    const stats = statSync(path);
    return stats.isFile() ? 'file' : stats.isDirectory() ? 'folder' : undefined;
  } catch (error) {
    if (hasCode(error, 'ELOOP') || hasCode(error, 'ENOENT')) return undefined;
    throw fileError(error, 'read', path);
  }
}

export function kindOfFile(relative: string, intake: Intake): FileKind | undefined {
  const inner = relative.replace(COMPRESSED_SUFFIX, '');
  if (intake.isText(relative) || intake.isText(inner)) return 'text';
  return /\.json$/i.test(inner) ? 'json' : undefined;
}

export function stemOf(name: string): string {
  return posix.parse(name.replace(COMPRESSED_SUFFIX, '')).name;
}

/** Stores a whole file as one value: its JSON, or its text as a string. */
export async function readWholeFile(path: string, kind: FileKind, key: Key, intake: Intake): Promise<void> {
  const start = startOf(path);
  const place = wholeOf(start.origin);
  if (kind === 'json')
    return intake.add(key, wholeValue(await collect(intake.readJsonText(path), place), start), place);
  const content = await collect(intake.readPlainText(path), place, MAX_VALUE_BYTES);
  intake.add(key, { bytes: Buffer.from(JSON.stringify(content.toString())), nonFinite: false }, place);
}
