// Each posting of a word in a title or a heading has a small number for all of that text. So a search can tell that a heading is
// the query, without an entry for every heading.

/** For a heading that is one word without parts. It is the commonest, and takes the fewest bytes. */
export const ONE_WORD = 1;
/** Codes are below this, which is three digits. */
const CODES = 45 ** 3;

/** A heading's code is made of its words in order, as far as they have a position. */
export function hashWith(hash: number, term: string): number {
  let next = hash + 1;
  for (let i = 0; i < term.length; i++) next = Math.imul(next ^ term.charCodeAt(i), 0x01000193);
  return next >>> 0;
}

export function codeOfHash(hash: number): number {
  return ONE_WORD + 1 + (hash % (CODES - ONE_WORD - 1));
}
