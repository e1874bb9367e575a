// pds-edge/search-box: defines <pds-search>. The reader is loaded only for a box that reads an archive by itself.
import { searchWith } from './archives.ts';
import { defineSearchBox } from './element.ts';

defineSearchBox(
  '/_pds/search',
  searchWith(async (url) => (await import('../index.ts')).openArchive(url)),
);
