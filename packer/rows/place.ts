import { type InputCode, InputError } from '../../shared/errors.ts';
import { printable } from '../../shared/key.ts';

/** Where in the input something stands. Lines and columns count from 1; 0 means that there is none. */
export interface Place {
  /** A file's name, or the name of an iterable, whose entries are its lines. */
  origin: string;
  line: number;
  column: number;
}

export function wholeOf(origin: string): Place {
  return { origin, line: 0, column: 0 };
}

export function formatPlace({ origin, line, column }: Place): string {
  return [printable(origin), line, column].filter(Boolean).join(':');
}

export function inputError(place: Place, problem: string, code?: InputCode): InputError {
  return new InputError(`${formatPlace(place)}: ${problem}`, code);
}

/** The place just after `text`, which is UTF-8 and starts at `from`. */
export function placeAfter(from: Place, text: Uint8Array): Place {
  let { origin, line, column } = from;
  let start = 0;
  for (let end = text.indexOf(0x0a); end !== -1; end = text.indexOf(0x0a, start)) {
    line++;
    column = 1;
    start = end + 1;
  }
  for (let i = start; i < text.length; i++) if ((text[i] & 0xc0) !== 0x80) column++;
  return { origin, line, column };
}

/** A piece of the input for a message, cut short if it is long. */
export function quote(text: string): string {
  return printable(JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text));
}

export function listNames(names: string[]): string {
  if (names.length === 0) return 'no fields';
  return names.slice(0, 12).map(quote).join(', ') + (names.length > 12 ? ', …' : '');
}
