// An answer as JSON text. Stored values go in as bytes, so that they keep every digit.
import { fromUtf8 } from '../bytes.ts';

export type JsonPiece = string | Uint8Array;

/** `rest`, which must have a member, with the list as one more. */
export function piecesOfList(rest: object, name: string, list: { value?: Uint8Array }[]): JsonPiece[] {
  const pieces = list.flatMap(({ value, ...item }, i) => {
    const text = (i > 0 ? ',' : '') + JSON.stringify(item);
    return value ? [`${text.slice(0, -1)},"value":`, value, '}'] : text;
  });
  return [`${JSON.stringify(rest).slice(0, -1)},"${name}":[`, ...pieces, ']}'];
}

export function textOfPieces(pieces: JsonPiece[]): string {
  return pieces.map((piece) => (typeof piece === 'string' ? piece : fromUtf8(piece))).join('');
}
