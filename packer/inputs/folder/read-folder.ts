// A folder: one key a file, made from its path.
import { isUtf8 } from 'node:buffer';
import { readdirSync, realpathSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import { hasCode } from '../../../shared/errors.ts';
import type { Key } from '../../../shared/key.ts';
import { fileError, onFile } from '../../files/errors.ts';
import { isArchive } from '../../reader/open.ts';
import { inputError, wholeOf } from '../../rows/place.ts';
import type { Importer } from '../importer.ts';
import { MANIFEST, readManifest } from './manifest.ts';
import { type FileKind, kindOfFile, readWholeFile, segmentOfFile } from './whole-file.ts';

export async function readFolder(root: string, importer: Importer): Promise<void> {
  const { segments, metadata } = await readManifest(root, importer);
  importer.hasReadFolder = true;
  if (metadata) importer.mergeMetadata(metadata);
  importer.warnOfRecordFlags("a folder, whose keys are its files' paths");

  /** `ancestors` holds the real paths of the folders being read, to see a link back into one. */
  async function walk(folder: string, key: Key, ancestors: string[]): Promise<void> {
    const names = onFile('read', join(root, folder), () => readdirSync(join(root, folder), 'buffer'));
    const keysBefore = importer.keysSeen;
    const indexFiles: [string, FileKind][] = [];
    for (const bytes of names.sort(Buffer.compare)) {
      const name = bytes.toString();
      const relative = posix.join(folder, name);
      const path = join(root, relative);
      if (relative === MANIFEST) continue;
      const hidden = name.startsWith('.') && name !== '.well-known';
      if (!hidden && !isUtf8(bytes))
        throw inputError(wholeOf(path), "the file's name is not UTF-8; rename it");
      const type = hidden ? undefined : typeOf(path);
      const kind = type === 'file' ? kindOfFile(relative, importer) : undefined;
      const real = type === 'folder' ? realpathSync(path) : undefined;
      const isOldOutput = type === 'file' && importer.output.isSameFile(path) && (await isArchive(path));

      if (real && importer.output.ownsFolder(real)) continue;
      if (real && !ancestors.includes(real)) {
        await walk(relative, [...key, segments.get(relative) ?? name], [...ancestors, real]);
      } else if (kind && !isOldOutput) {
        const segment = segments.get(relative) ?? segmentOfFile(name, kind);
        if (importer.options.content && segment === 'index') indexFiles.push([path, kind]);
        else await readWholeFile(path, kind, [...key, segment], importer);
      } else importer.skipped.add(path, type === 'file' && !isOldOutput);
    }
    // An index file that is alone takes its folder's place, so that a list shows it as a value.
    const isAlone = importer.keysSeen === keysBefore && key.length > 0;
    for (const [path, kind] of indexFiles)
      await readWholeFile(path, kind, isAlone ? key : [...key, ''], importer);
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
