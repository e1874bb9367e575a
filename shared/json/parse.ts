import { fromUtf8 } from '../bytes.ts';
import { CorruptArchiveError, messageOf } from '../errors.ts';
import { tooLarge } from '../limits.ts';
import { CHAR, JsonScanner } from './scanner.ts';

/** V8's longest string. */
const MAX_TEXT_BYTES = 2 ** 29 - 24;

/** Parses JSON text from an archive, giving Python's NaN and Infinity as numbers. */
export function parseStored(bytes: Uint8Array, what: string | (() => string)): unknown {
  const name = typeof what === 'string' ? () => what : what;
  if (bytes.length > MAX_TEXT_BYTES)
    throw tooLarge(name(), bytes.length, MAX_TEXT_BYTES, 'read it with getBytes');
  try {
    return JSON.parse(fromUtf8(bytes));
  } catch {
    return build(checkStored(bytes, name));
  }
}

/** Checks that stored bytes are one JSON value. The scanner, rewound, tells what it saw. */
export function checkStored(bytes: Uint8Array, what: () => string): JsonScanner {
  const scanner = new JsonScanner(bytes);
  try {
    const start = scanner.skipValue();
    scanner.expectEnd();
    scanner.spaced ||= start > 0;
  } catch (error) {
    throw new CorruptArchiveError(`${what()} is not JSON: ${messageOf(error)}`);
  }
  scanner.at = 0;
  return scanner;
}

/** Builds checked text that JSON.parse refuses. It keeps its own stack, since values can nest deeply. */
function build(scanner: JsonScanner): unknown {
  const result: unknown[] = [];
  const open: (unknown[] | object)[] = [result];
  do {
    const parent = open[open.length - 1];
    const name = Array.isArray(parent) ? parent.length : scanner.readString();
    if (typeof name === 'string') scanner.expect(CHAR.colon);
    const byte = scanner.peek();
    const container = byte === CHAR.openBrace ? {} : byte === CHAR.openBracket ? [] : undefined;
    setMember(parent, name, container ?? scalar(scanner));
    if (container) {
      scanner.at++;
      open.push(container);
    }
    for (let first = container !== undefined; open.length > 1; first = false) {
      if (scanner.hasNext(Array.isArray(open.at(-1)) ? CHAR.closeBracket : CHAR.closeBrace, first)) break;
      open.pop();
    }
  } while (open.length > 1);
  return result[0];
}

function scalar(scanner: JsonScanner): unknown {
  const text = fromUtf8(scanner.bytes.subarray(scanner.skipValue(), scanner.at));
  return scanner.nonFinite ? Number(text) : JSON.parse(text);
}

/** Assignment would treat the name `__proto__` as the object's prototype. */
export function setMember(object: object, name: string | number, value: unknown): void {
  Object.defineProperty(object, name, { value, enumerable: true, writable: true, configurable: true });
}
