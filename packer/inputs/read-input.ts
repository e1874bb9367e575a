// Sends each input to the reader of its format.

import { statSync } from 'node:fs';
import { basename, dirname, extname, relative, resolve, sep } from 'node:path';
import { type InputCode, InputError } from '../../shared/errors.ts';
import { printable } from '../../shared/key.ts';
import { onFile } from '../files/errors.ts';
import { liesIn } from '../pages/linked-files.ts';
import { inputError, wholeOf } from '../rows/place.ts';
import { isUrl } from '../stores/target.ts';
import { readArchive } from './archive.ts';
import { readInChunks } from './chunks.ts';
import { type ContentKind, contentKindOf } from './content/read-content.ts';
import { readFolder } from './folder/read-folder.ts';
import {
  type FileKind,
  isFolderFile,
  kindOfFile,
  readText,
  readWholeFile,
  segmentOfFile,
} from './folder/whole-file.ts';
import type { Importer } from './importer.ts';
import { readJsonDocument } from './json/document.ts';
import { JSON_LINES } from './json/lines.ts';
import type { Format } from './options.ts';
import { conversionAdvice } from './other-kinds.ts';
import { readKv } from './records/kv.ts';
import { readNestedRecords } from './records/nested.ts';
import { refuseServerCode } from './site/ignored.ts';
import { COMPRESSED_SUFFIX, originOf, STDIN } from './text/bytes.ts';

const EXTENSIONS: Record<string, Format> = {
  '.json': 'json',
  '.geojson': 'json',
  '.jsonl': 'jsonl',
  '.ndjson': 'jsonl',
  '.geojsonl': 'jsonl',
  '.geojsons': 'jsonl',
  '.csv': 'csv',
  '.tsv': 'tsv',
  '.pds': 'pds',
};

/** A build calls an archive .pds/NAME.bin. */
const ARCHIVE_PATH = /(\.pds|(^|[\\/])\.pds[\\/][\w-]+\.bin)$/i;

/** The bytes to read in all, where that is known beforehand. A missing input is reported here, before any work. */
export function totalBytes(inputs: string[]): number | undefined {
  const sizes = inputs.map((path) => {
    const stats = path === STDIN || isUrl(path) ? undefined : onFile('read', path, () => statSync(path));
    return stats?.isFile() ? stats.size : Number.NaN;
  });
  return sizes.reduce((sum, size) => sum + size, 0) || undefined;
}

export function isArchiveInput(path: string, format: Format | undefined): boolean {
  if (path === STDIN || isUrl(path)) return path !== STDIN;
  return (
    (format === 'pds' || ARCHIVE_PATH.test(path)) && !onFile('read', path, () => statSync(path)).isDirectory()
  );
}

export function readInput(path: string, importer: Importer): Promise<void> {
  return importer.take(isUrl(path) ? 'an input URL' : originOf(path), () => readByFormat(path, importer));
}

async function readByFormat(path: string, importer: Importer): Promise<void> {
  if (isUrl(path)) return readArchive(path, importer);
  const isFolder = path !== STDIN && statSync(path).isDirectory();
  const above =
    path !== STDIN && (isFolder || kindOfFile(path, importer))
      ? importer.keyedFrom.find((folder) => folder !== resolve(path) && liesIn(folder, path))
      : undefined;
  const root = above ?? resolve(isFolder ? path : dirname(path));
  if (path !== STDIN && !importer.roots.includes(root)) importer.roots.push(root);
  if (above) return readFolder(relative('.', above) || '.', importer, relative(above, path).split(sep));
  if (isFolder) return readFolder(path, importer);
  if (path !== STDIN && importer.options.exclude.some((matches) => matches(basename(path)))) return;
  if (holdsRecords(path, importer)) return readDataRecords(path, importer);
  const named = ARCHIVE_PATH.test(path)
    ? 'pds'
    : EXTENSIONS[extname(path.replace(COMPRESSED_SUFFIX, '')).toLowerCase()];
  const kind = path === STDIN ? undefined : kindOfFile(path, importer);
  if (path === STDIN && importer.options.files)
    throw new InputError("--files needs each file's name, so it can't read stdin; give it a folder");
  if (kind && kind !== 'json' && !(kind === 'bytes' && named === 'pds')) {
    if (named && named !== 'json' && importer.options.inherited.includes('files'))
      throw inputError(
        wholeOf(path),
        `the archive was packed with --files; pass that to store this file as it is, or --format ${named} to read its rows`,
      );
    refuseServerCode(basename(path), path, importer);
    importer.noteNoRecords(`${printable(path)}, which is stored whole, under its name`);
    return readUnderItsName(path, kind, importer);
  }
  const format = formatOf(path, named, importer.options.format);
  if (!named || named === format || (named === 'json' && format === 'kv'))
    return readAs(format, path, importer);

  const overridden = `--format ${format} applies to every input, and overrode the extension of ${printable(path)}`;

  try {
    await readAs(format, path, importer);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(`${error.message} (${overridden})`, error.code as InputCode);
  }
}

/** YAML and TOML are one value, unless an option asks for their records. */
function holdsRecords(path: string, { options: { fields, records, format, files } }: Importer): boolean {
  const kind = contentKindOf(path.replace(COMPRESSED_SUFFIX, ''));
  return (kind === 'yaml' || kind === 'toml') && Boolean(fields.key ?? records) && !format && !files;
}

async function readDataRecords(path: string, importer: Importer): Promise<void> {
  const { bytes } = await readText(
    path,
    contentKindOf(path.replace(COMPRESSED_SUFFIX, '')) as ContentKind,
    importer,
  );
  const [name, { records }] = [`${path}, as JSON`, importer.options];
  importer.hasReadRecords = true;
  const text = importer.textOf(bytes, path);
  return records ? readNestedRecords(name, text, records, importer) : readJsonDocument(name, text, importer);
}

async function readAs(format: Format, path: string, importer: Importer): Promise<void> {
  if (format === 'pds') return readArchive(path, importer);
  if (format === 'kv') return readKv(path, importer.readJsonText(path), importer);
  const { records } = importer.options;
  importer.hasReadRecords = true;
  const isJson = format === 'json' || format === 'jsonl';

  if (isJson && records) return readNestedRecords(path, importer.readJsonText(path), records, importer);
  if (format === 'jsonl') {
    const input = { origin: originOf(path), format: undefined, state: false };
    return readInChunks(importer.readJsonText(path), JSON_LINES, input, importer);
  }
  if (format === 'json' && importer.options.depth === 0) return readUnderItsName(path, 'json', importer);
  if (format === 'json') return readJsonDocument(path, importer.readJsonText(path), importer);
  importer.read.hasCsv = true;
  const { readCsv } = await import('./csv/read-csv.ts');
  return readCsv(path, importer, format === 'tsv' ? '\t' : ',');
}

function readUnderItsName(path: string, kind: FileKind, importer: Importer): Promise<void> {
  const segment = segmentOfFile(originOf(basename(path)), kind);
  if (path !== STDIN) importer.output.refuseAsInput(path);
  return readWholeFile(path, kind, [isFolderFile(segment, importer) ? '' : segment], importer);
}

function formatOf(path: string, named: Format | undefined, given: Format | undefined): Format {
  const format = named === 'pds' ? named : (given ?? named ?? (path === STDIN ? 'jsonl' : undefined));
  const place = wholeOf(originOf(path));
  if (!format) {
    const advice = conversionAdvice(path);
    if (advice) throw inputError(place, `${advice}. To store the file's own bytes, pass --files`);
    const whole = contentKindOf(path) ? '--content to parse it' : '--files to store its bytes';
    throw inputError(
      place,
      `its extension doesn't name a format; pass --format json, jsonl, csv, tsv or pds, or --text to store it as a string, or ${whole}`,
    );
  }
  if (format === 'pds' && (path === STDIN || COMPRESSED_SUFFIX.test(path))) {
    throw inputError(
      place,
      'an archive is read by ranges, so it must be a file of its own, not piped or compressed again',
    );
  }
  return format;
}
