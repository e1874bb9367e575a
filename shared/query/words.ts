// The matches of a search, as a filter and as an order.
import type { Ranks } from '../derived/columns/ranks.ts';
import { type Postings, recordOf } from '../derived/search/postings.ts';
import { countBefore } from '../sorted.ts';
import type { Order } from './order.ts';
import { type Filter, keepIf } from './scan.ts';

export interface WordMatches extends Filter, Order {
  /** Where a record lies among the postings. */
  positionOf(rank: number): number;
}

/** `postings` has one for each record. */
export function wordMatches({ ids, scores }: Postings, ranks: Ranks): WordMatches {
  // A rank and a position are one number here, so that a plain sort puts the delta's records among the others.
  const pairs = ids.map((id, position) => ranks.rankOf(recordOf(id)) * ids.length + position).sort();
  const members = Uint32Array.from(pairs, (pair) => pair / ids.length);
  const isMember = new Uint8Array((ranks.count >>> 3) + 1);
  for (const rank of members) isMember[rank >>> 3] |= 1 << (rank & 7);
  const positionOf = (rank: number): number => pairs[countBefore(members, rank)] % ids.length;
  return {
    most: members.length,
    keep: keepIf((rank) => (isMember[rank >>> 3] & (1 << (rank & 7))) !== 0),
    members: () => members,
    keyOf: (rank) => -scores[positionOf(rank)],
    positionOf,
  };
}
