// Chooses the part of a section's text to show, and marks the words in it that were sought.
import { firstNotBefore } from '../../sorted.ts';
import type { Scored } from './scorer.ts';
import type { SnippetPart } from './types.ts';
import { eachWord, formOf, normalised, termOf } from './words.ts';

const LENGTH = 180;
/** How much text comes before the first match. */
const LEAD = 40;

interface Match {
  start: number;
  end: number;
  word: Scored;
}

export class Marker {
  readonly #byForm = new Map<string, Scored>();
  readonly #unfinished: Scored[];
  /** Only the stretches between spaces that this finds may hold a match, so only those are split into words. */
  readonly #hint: RegExp;

  constructor(words: Scored[]) {
    for (const word of words)
      for (const { form } of [word.word, ...word.related]) this.#byForm.set(form, word);
    this.#unfinished = words.filter(({ word }) => word.isPrefix);
    const starts = [...this.#byForm.keys(), ...words.map(({ word }) => word.term)].flatMap(
      (form) => /^\w{1,4}/.exec(form)?.[0] ?? [],
    );
    this.#hint = new RegExp(['[^ -~]', '\\w-\\w', ...new Set(starts)].join('|'), 'gi');
  }

  partsOf(text: string): SnippetPart[] {
    const normal = normalised(text);
    return partsOf(text, normal, this.#matchesIn(normal), 0, normal.length);
  }

  snippetOf(text: string): SnippetPart[] {
    const normal = normalised(text);
    const matches = this.#matchesIn(normal);
    const at = bestStart(matches);
    const start = wordBoundary(normal, Math.max(Math.min(at - LEAD, normal.length - LENGTH), 0), at);
    return partsOf(
      text,
      normal,
      matches,
      start,
      wordBoundary(normal, Math.min(start + LENGTH, normal.length), normal.length),
    );
  }

  #matchesIn(text: string): Match[] {
    const [matches, hint] = [[] as Match[], this.#hint];
    for (let found = hint.exec(text); found; found = hint.exec(text)) {
      const [from, space] = [text.lastIndexOf(' ', found.index) + 1, text.indexOf(' ', found.index)];
      hint.lastIndex = space < 0 ? text.length : space;
      const stretch = text.slice(from, hint.lastIndex);
      eachWord(stretch, (start, end) => {
        const form = formOf(stretch.slice(start, end));
        const word =
          this.#byForm.get(form) ?? this.#unfinished.find((one) => termOf(form).startsWith(one.word.term));
        if (word) matches.push({ start: from + start, end: from + end, word });
      });
    }
    const telling = matches.filter(({ word }) => !word.word.isFaint);
    return telling.length > 0 ? telling : matches;
  }
}

/** The places are those in `normal`, but the parts have the text as it was written. */
function partsOf(text: string, normal: string, matches: Match[], start: number, end: number): SnippetPart[] {
  const parts: SnippetPart[] = [];
  const add = (part: string, match: boolean): void => {
    const last = parts.at(-1);
    if (last?.match === match) last.text += part;
    else if (part) parts.push({ text: part, match });
  };
  let [done, rest] = [0, text];
  const takeTo = (place: number): string => {
    const length = Math.max(place - done, 0);
    const most = Math.min(rest.length, 4 * length + 8);
    const cut =
      text === normal
        ? length
        : place >= normal.length
          ? rest.length
          : firstNotBefore(most, (i) => normalised(rest.slice(0, i + 1)).length <= length);
    const taken = rest.slice(0, cut);
    [done, rest] = [done + (text === normal ? length : normalised(taken).length), rest.slice(cut)];
    return taken;
  };
  if (start > 0) add(takeTo(start) && '…', false);
  for (const match of matches) {
    if (match.end <= done || match.end > end) continue;
    add(takeTo(match.start), false);
    add(takeTo(match.end), true);
  }
  add(takeTo(end).trimEnd() + (end < normal.length ? '…' : ''), false);
  return parts;
}

/** The start of the match from which a snippet would have the rarest of the words. */
function bestStart(matches: Match[]): number {
  let best = { start: 0, worth: 0 };
  for (const [i, { start }] of matches.entries()) {
    const seen = new Set<Scored>();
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
