// pds-edge/search-box: defines <pds-search>. The reader is loaded only for a box that reads an archive by itself.
import type { Archive } from '../../shared/reader/archive.ts';
import { defineSearchBox } from './element.ts';

const archives = new Map<string, Promise<Archive>>();

defineSearchBox('/_pds/search', async (url, query, limit) => {
  const opening = archives.get(url) ?? import('../index.ts').then(({ openArchive }) => openArchive(url));
  archives.set(url, opening);
  // After a failure, the next search tries again.
  opening.catch(() => archives.delete(url));
  return (await opening).search(query, { limit });
});
