// Matches a rule's pattern, such as /blog/:year-:slug/*, in time that is in proportion to the path.
// A regular expression would try every way to share a path among the placeholders, which a visitor can make take seconds.
import { PLACEHOLDER } from '../../../shared/site-rules.ts';

const TOKENS = new RegExp(`(${PLACEHOLDER.source})`);
const [SLASH, DOT] = [0x2f, 0x2e];

/** What each placeholder took, by name. `*` is named splat. */
export type Captures = Record<string, string>;

interface Placeholder {
  name: string;
  /** The fewest characters that it takes. */
  least: number;
  /** The characters that it can't take, or -1. */
  stops: [number, number];
  /** The text between it and the next. */
  after: string;
}

/** `*` takes anything, and `:name` a part of one segment. Each takes as much as it can, from the left. */
export function match(pattern: string, text: string): Captures | undefined {
  if (!mayMatch(pattern, text)) return undefined;
  const parts = pattern.split(TOKENS);
  if (parts.length === 1) return pattern === text ? {} : undefined;
  if (!text.startsWith(parts[0]) || !hasInOrder(text, parts)) return undefined;

  const placeholders = placeholdersIn(pattern, parts);
  const ends = possibleEnds(placeholders, text);
  const captures: [string, string][] = [];
  let at = parts[0].length;
  for (const [i, { name, least, stops, after }] of placeholders.entries()) {
    let end = at;
    while (end < text.length && !stops.includes(text.charCodeAt(end))) end++;
    end = ends[i].lastIndexOf(1, end);
    if (end < at + least) return undefined;
    captures.push([name, text.slice(at, end)]);
    at = end + after.length;
  }
  return Object.fromEntries(captures);
}

/** Most rules differ from a path in their first two plain texts. This tells so without taking the pattern apart. */
function mayMatch(pattern: string, text: string): boolean {
  const first = nextMark(pattern, 0);
  if (!text.startsWith(pattern.slice(0, first))) return false;
  const second = pattern.indexOf('/', first);
  return second < 0 || text.includes(pattern.slice(second, nextMark(pattern, second)));
}

/** Where the next placeholder could start. */
function nextMark(pattern: string, from: number): number {
  const colon = pattern.indexOf(':', from);
  const star = pattern.indexOf('*', from);
  return Math.min(colon < 0 ? pattern.length : colon, star < 0 ? pattern.length : star);
}

/** `parts` are a pattern's plain texts, with a placeholder between each two. */
function hasInOrder(text: string, parts: string[]): boolean {
  let at = 0;
  for (let i = 0; i < parts.length; i += 2) {
    at = text.indexOf(parts[i], at);
    if (at < 0) return false;
    at += parts[i].length;
  }
  return text.endsWith(parts[parts.length - 1]);
}

function placeholdersIn(pattern: string, parts: string[]): Placeholder[] {
  const pathAt = pattern.startsWith('/') ? 0 : pattern.indexOf('/', 'https://'.length);
  const placeholders: Placeholder[] = [];
  for (
    let i = 1, at = parts[0].length;
    i < parts.length;
    at += parts[i].length + parts[i + 1].length, i += 2
  ) {
    const after = parts[i + 1];
    if (parts[i] === '*') placeholders.push({ name: 'splat', least: 0, stops: [-1, -1], after });
    else
      placeholders.push({ name: parts[i].slice(1), least: 1, stops: [SLASH, at < pathAt ? DOT : -1], after });
  }
  return placeholders;
}

/** For each placeholder, marks the offsets at which it can end, so that the rest of the pattern matches the rest of the text. */
function possibleEnds(placeholders: Placeholder[], text: string): Uint8Array[] {
  const ends: Uint8Array[] = [];
  let starts = new Uint8Array(text.length + 1).fill(1, text.length);
  for (const { least, stops, after } of placeholders.toReversed()) {
    const [own, ownStarts] = [new Uint8Array(text.length + 1), new Uint8Array(text.length + 1)];
    // Whether it can take the character at this offset, and then end somewhere.
    let goesOn = false;
    for (let at = text.length; at >= 0; at--) {
      const code = text.charCodeAt(at);
      goesOn = at < text.length && code !== stops[0] && code !== stops[1] && (goesOn || own[at + 1] === 1);
      if (starts[at + after.length] === 1 && text.startsWith(after, at)) own[at] = 1;
      if (goesOn || (least === 0 && own[at] === 1)) ownStarts[at] = 1;
    }
    ends.unshift(own);
    starts = ownStarts;
  }
  return ends;
}
