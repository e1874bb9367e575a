import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { openArchive, pack } from '../../packer/index.ts';
import { folderOf } from '../support/files.ts';

export const svg = (width, height = 10) =>
  `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}"/>`;

/** Packs a folder of pages, and opens it. */
export async function siteOf(files, options = {}) {
  const [input, path] = [folderOf(files), join(folderOf(), 'site.pds')];
  const summary = await pack(input, path, { content: true, markdown: true, search: '@page', ...options });
  const open = async (own) => {
    const archive = await openArchive(path, own);
    onTestFinished(() => archive.close());
    return archive;
  };
  return { input, path, summary, open, archive: await open() };
}

export const pageOf = async (body, options, name = 'a.md') =>
  (await siteOf({ [name]: body }, options)).archive.get('a');

/** The best result, with its snippet as one text. */
export async function best(archive, query) {
  const [first] = (await archive.search(`${query} `)).results;
  return first && { ...first, snippet: first.snippet.map(({ text }) => text).join('') };
}
