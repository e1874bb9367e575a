// What is rehearsed. A bundler leaves out those that a Worker has no use for, with their samples.
import type { Archive } from '../../shared/reader/archive.ts';
import { COLUMNS_SAMPLE, DENSE_SAMPLE, FRAMED_SAMPLE, SEARCH_SAMPLE } from '../sample.generated.ts';
import type { Rehearsal } from './rehearse.ts';

const lookUp = (archive: Archive): Promise<unknown> => archive.get('sample');

/** One for each layout. The first reads its dictionary as a piece, and the second its leaves. */
export const LOOKUPS: Rehearsal[] = [
  { sample: FRAMED_SAMPLE, tailStart: 16, rounds: 1, questions: [lookUp] },
  { sample: DENSE_SAMPLE, tailStart: -160, rounds: 1, questions: [lookUp] },
  { sample: DENSE_SAMPLE, rounds: 10, questions: [lookUp] },
];

export const SEARCHES: Rehearsal = {
  sample: SEARCH_SAMPLE,
  rounds: 30,
  // Several words with an unfinished one, and a typo.
  questions: [(archive) => archive.search('edge caches pa'), (archive) => archive.search('bukcet')],
};

export const LISTINGS: Rehearsal = {
  sample: COLUMNS_SAMPLE,
  rounds: 30,
  questions: [
    (archive) => archive.find({ sort: '-size', facets: ['kind', 'size'] }),
    (archive) =>
      archive.find({
        ...archive.queryOf(new URLSearchParams('kind=a&kind=c&size[gte]=3&sort=name&offset=210'), [
          'kind',
          'size',
          'name',
        ]),
        facets: ['kind', 'name'],
      }),
    (archive) => archive.find({ near: { lat: 1, lon: 2 }, facets: ['kind'] }),
    (archive) => archive.find({ near: { lat: 9, lon: 9, within: 5e6 }, sort: 'size', select: ['name'] }),
  ],
};
