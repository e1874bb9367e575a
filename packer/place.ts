import { InputError } from '../shared/errors.ts';
import { printable } from '../shared/key.ts';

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

export function inputError(
  place: Place,
  problem: string,
  code?: ConstructorParameters<typeof InputError>[1],
): InputError {
  return new InputError(`${formatPlace(place)}: ${problem}`, code);
}

/** The place just after `text`, which is UTF-8 and starts at `from`. */
export function placeAfter(from: Place, text: Uint8Array): Place {
  let { line, column } = from;
  for (let i = 0; i < text.length; i++) {
    if (text[i] === 0x0a) {
      line++;
      column = 1;
    } else if ((text[i] & 0xc0) !== 0x80) column++;
  }
  return { origin: from.origin, line, column };
}
