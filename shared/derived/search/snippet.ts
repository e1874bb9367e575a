// Chooses the part of a section's text to show, and marks the words in it that were sought.
import { foldKey } from '../../key-helpers.ts';
import { englishStem } from './english.ts';
import type { Sought } from './query-words.ts';
import type { SnippetPart } from './types.ts';
import { eachWord } from './words.ts';

const LENGTH = 180;
/** How much text comes before the first match. */
const LEAD = 40;

export interface Marked extends Pick<Sought, 'term' | 'stem' | 'isPrefix'> {
  rarity: number;
}

interface Match {
  start: number;
  end: number;
  word: Marked;
}

export function snippetOf(text: string, words: Marked[], language: string): SnippetPart[] {
  const matches = matchesIn(text, words, language);
  const at = bestStart(matches);
  const start = wordBoundary(text, Math.max(Math.min(at - LEAD, text.length - LENGTH), 0), at);
  const end = wordBoundary(text, Math.min(start + LENGTH, text.length), text.length);
  const parts: SnippetPart[] = [];
  const add = (part: string, match: boolean): void => {
    const last = parts.at(-1);
    if (last?.match === match) last.text += part;
    else if (part) parts.push({ text: part, match });
  };
  add(start > 0 ? '…' : '', false);
  let done = start;
  for (const match of matches) {
    if (match.end <= done || match.end > end) continue;
    add(text.slice(done, Math.max(match.start, done)), false);
    add(text.slice(Math.max(match.start, done), match.end), true);
    done = match.end;
  }
  add(text.slice(done, end).trimEnd() + (end < text.length ? '…' : ''), false);
  return parts;
}

function matchesIn(text: string, words: Marked[], language: string): Match[] {
  const matches: Match[] = [];
  // Only the stretches between spaces that may hold a match are split into words. A stem's last letter may not be the word's.
  const starts = words.flatMap(({ term, stem }) =>
    [term, stem.slice(0, -1) || stem].flatMap((one) => /^\w{1,4}/.exec(one)?.[0] ?? []),
  );
  const hint = new RegExp(['[^ -~]', ...new Set(starts)].join('|'), 'gi');
  for (let found = hint.exec(text); found; found = hint.exec(text)) {
    const [from, space] = [text.lastIndexOf(' ', found.index) + 1, text.indexOf(' ', found.index)];
    hint.lastIndex = space < 0 ? text.length : space;
    const stretch = text.slice(from, hint.lastIndex);
    eachWord(stretch, (start, end) => {
      const written = foldKey(stretch.slice(start, end));
      const word = words.find((one) => isMatch(written, one, language));
      if (word) matches.push({ start: from + start, end: from + end, word });
    });
  }
  return matches;
}

function isMatch(written: string, { term, stem, isPrefix }: Marked, language: string): boolean {
  if (written === term || (isPrefix && written.startsWith(term))) return true;
  if (language === 'en') return written.startsWith(stem.slice(0, -1)) && englishStem(written) === stem;
  return language !== 'none' && stem.length > 3 && written.startsWith(stem);
}

/** The start of the match from which a snippet would have the rarest of the words. */
function bestStart(matches: Match[]): number {
  let best = { start: 0, worth: 0 };
  for (const [i, { start }] of matches.entries()) {
    const seen = new Set<Marked>();
    for (let j = i; j < matches.length && matches[j].end <= start + LENGTH - LEAD; j++)
      seen.add(matches[j].word);
    const worth = [...seen].reduce((sum, { rarity }) => sum + rarity, 0);
    if (worth > best.worth) best = { start, worth };
  }
  return best.start;
}

/** A place at or soon after `at`, and not past `most`, that cuts no word. In text without spaces, it cuts no character. */
function wordBoundary(text: string, at: number, most: number): number {
  if (at === 0 || at >= text.length) return at;
  const space = text.indexOf(' ', at - 1) + 1;
  if (space > 0 && space <= Math.min(at + 20, most)) return space;
  return (text.charCodeAt(at) & 0xfc00) === 0xdc00 ? at + 1 : at;
}
