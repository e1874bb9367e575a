// A folder: one key a file, made from its path.

import { isUtf8 } from 'node:buffer';
import { readdirSync, realpathSync, type Stats, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { hasCode } from '../../../shared/errors.ts';
import type { Key } from '../../../shared/key.ts';
import { encodeKey } from '../../../shared/key.ts';
import { fileError, onFile } from '../../files/errors.ts';
import { isArchive } from '../../reader/open.ts';
import { indexesNotedIn } from '../../recipe/stored.ts';
import { inputError, wholeOf } from '../../rows/place.ts';
import type { Importer } from '../importer.ts';
import { IGNORE_FILE, readIgnored, refuseServerCode } from '../site/ignored.ts';
import { readUnpackNotes, UNPACK_NOTES } from './unpack-notes.ts';
import { type FileKind, isFolderFile, kindOfFile, readWholeFile, segmentOfFile } from './whole-file.ts';

/** `only` has the names on the way to the one file or folder to read. */
export async function readFolder(root: string, importer: Importer, only: string[] = []): Promise<void> {
  const { segments, metadata } = await readUnpackNotes(root, importer);
  const isIgnored = await readIgnored(root, importer);
  // What `join` would put before each path.
  const start = join(root, '_').slice(0, -1);
  if (metadata) importer.mergeMetadata(metadata);
  if (metadata) importer.bring(indexesNotedIn(metadata), importer.options.prefix);
  importer.noteNoRecords("a folder, whose keys are its files' paths");

  /** `ancestors` holds the real paths of the folders being read, to see a link back into one. */
  async function walk(folder: string, key: Key, ancestors: string[]): Promise<void> {
    const names = onFile('read', join(root, folder), () => readdirSync(join(root, folder), 'buffer'));
    const keysBefore = importer.keysSeen - importer.drafts.length;
    const folderFiles: [string, FileKind, Stats][] = [];
    for (const bytes of names.sort(Buffer.compare)) {
      const name = bytes.toString();
      if (name.normalize() !== (only[key.length] ?? name).normalize()) continue;
      const relative = folder ? `${folder}/${name}` : name;
      const path = start + (sep === '/' ? relative : relative.replaceAll('/', sep));
      if (relative === UNPACK_NOTES || (relative === IGNORE_FILE && importer.options.files)) continue;
      if (importer.options.exclude.some((matches) => matches(relative.normalize()))) continue;
      const hidden = name.startsWith('.') && name !== '.well-known';
      if (!hidden && !isUtf8(bytes)) {
        importer.skip(inputError(wholeOf(path), "the file's name is not UTF-8; rename it"));
        continue;
      }
      const stats = hidden ? undefined : statsOf(path);
      const real = stats?.isDirectory() ? realpathSync(path) : undefined;
      if (real && importer.output.ownsFolder(real)) continue;
      if (!stats || isIgnored(real ? `${relative}/` : relative) || (real && ancestors.includes(real))) {
        importer.skipped.add(path, false);
        continue;
      }
      if (!folder) refuseServerCode(name, path, importer);
      if (real) {
        const inner = [...key, segments.get(relative) ?? name.normalize()];
        if (!importer.leavesOut(encodeKey(inner))) await walk(relative, inner, [...ancestors, real]);
        continue;
      }
      const isOutput = importer.output.hasSizeOf(stats) && importer.output.isSameFile(path);
      const isOldOutput = isOutput && (await isArchive(path));
      const kind = kindOfFile(relative, importer);
      if (!kind || isOldOutput) {
        // A page may link to it, and then it isn't skipped.
        const { markdown, images } = importer.options.pages;
        if (isOldOutput || !(markdown || images.length > 0) || !importer.options.content)
          importer.skipped.add(path, !isOldOutput);
        continue;
      }
      if (isOutput) importer.output.refuseAsInput(path);
      const segment = segments.get(relative) ?? segmentOfFile(name, kind);
      if (isFolderFile(segment, importer)) folderFiles.push([path, kind, stats]);
      else await readWholeFile(path, kind, [...key, segment], importer, stats);
    }
    // An index file that is alone takes its folder's place, so that a list shows it as a value.
    const isAlone = importer.keysSeen - importer.drafts.length === keysBefore && key.length > 0;
    for (const [path, kind, stats] of folderFiles)
      await readWholeFile(path, kind, isAlone ? key : [...key, ''], importer, stats);
  }
  await walk('', [], [realpathSync(root)]);
}

/** Undefined for a device, a socket, or a link that leads nowhere. */
function statsOf(path: string): Stats | undefined {
  try {
    const stats = statSync(path);
    return stats.isFile() || stats.isDirectory() ? stats : undefined;
  } catch (error) {
    if (hasCode(error, 'ELOOP') || hasCode(error, 'ENOENT')) return undefined;
    throw fileError(error, 'read', path);
  }
}
