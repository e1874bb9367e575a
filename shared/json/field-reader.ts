// Finds the values of some fields in a record's JSON text, in one pass and without building any. Records mostly have the same
// members in the same order, so it learns their names as it goes, and tries the expected one first.
import { nearestAdvice } from '../options.ts';
import { CHAR, JsonScanner } from './scanner.ts';

/** The names that it learns lie this deep, and are no more than this. */
const LEARNT = { levels: 2, names: 500 };

/** What one field holds in the record that was read last. */
export class Slot {
  readonly path: string;
  /** How many items it has, and where each starts and ends. */
  count = 0;
  readonly spans: number[] = [];
  isArray = false;
  /** Whether any record has had the field. */
  isSeen = false;
  /** False once a record has had it inside an array, or under a name with a dot, so that its items don't tell the record's shape. */
  isWhole = true;

  constructor(path: string) {
    this.path = path;
  }
}

interface Member {
  /** Its JSON text, with the quotes. */
  name: Uint8Array;
  path: string;
  level: number;
  slot: Slot | undefined;
  isDotted: boolean;
  /** Whether to look inside it. */
  isEntered: boolean;
  members: Member[];
}

export class FieldReader {
  readonly #slots: Slot[];
  readonly #top: Member;
  readonly #names = new Set<string>();
  #learnt = 0;

  constructor(paths: string[]) {
    this.#slots = [...new Set(paths)].map((path) => new Slot(path));
    this.#top = {
      name: new Uint8Array(),
      path: '',
      level: 0,
      slot: undefined,
      isDotted: false,
      isEntered: true,
      members: [],
    };
  }

  /** The fields that records have had, unless they were too many. */
  get names(): string[] | null {
    return this.#learnt > LEARNT.names ? null : [...this.#names].sort();
  }

  /** It changes whenever `names` may have. */
  get learnt(): number {
    return this.#learnt;
  }

  /** For a field that no record has had. */
  adviceFor(path: string): string {
    const { names } = this;
    return names === null
      ? 'check its name'
      : names.length > 0
        ? nearestAdvice(path, names)
        : 'the values are not objects';
  }

  slotOf(path: string): Slot {
    return this.#slots.find((slot) => slot.path === path) as Slot;
  }

  /** `json` has been checked. */
  read(json: Uint8Array): void {
    for (const slot of this.#slots) {
      slot.count = 0;
      slot.isArray = false;
    }
    const scanner = new JsonScanner(json);
    if (scanner.peek() !== CHAR.openBracket) {
      this.#readItem(scanner, this.#top, false);
      return;
    }
    scanner.at++;
    for (let isFirst = true; scanner.hasNext(CHAR.closeBracket, isFirst); isFirst = false)
      this.#readItem(scanner, this.#top, true);
  }

  #readObject(scanner: JsonScanner, parent: Member, isInArray: boolean): void {
    scanner.at++;
    for (let i = 0; scanner.hasNext(CHAR.closeBrace, i === 0); i++) {
      const expected = parent.members[i];
      scanner.peek();
      const member = expected && isAt(scanner, expected.name) ? expected : this.#memberAt(scanner, parent);
      scanner.at += member.name.length;
      scanner.expect(CHAR.colon);
      const { slot } = member;
      if (slot) {
        slot.isSeen = true;
        slot.isArray ||= isInArray || slot.count > 0;
        if (slot.isArray || member.isDotted) slot.isWhole = false;
      }
      if (scanner.peek() !== CHAR.openBracket || !(slot || member.isEntered)) {
        this.#readItem(scanner, member, isInArray);
        continue;
      }
      if (slot) slot.isArray = true;
      scanner.at++;
      for (let isFirst = true; scanner.hasNext(CHAR.closeBracket, isFirst); isFirst = false)
        this.#readItem(scanner, member, true);
    }
  }

  #readItem(scanner: JsonScanner, member: Member, isInArray: boolean): void {
    const byte = scanner.peek();
    const start = scanner.at;
    const { slot } = member;
    if (byte === CHAR.openBrace && member.isEntered) this.#readObject(scanner, member, isInArray);
    else scanner.skipValue();
    if (!slot) return;
    slot.spans[2 * slot.count] = start;
    slot.spans[2 * slot.count++ + 1] = scanner.at;
  }

  /** It leaves the scanner where it was. */
  #memberAt(scanner: JsonScanner, parent: Member): Member {
    const known = parent.members.find(({ name }) => isAt(scanner, name));
    if (known) return known;
    const [start, text, level] = [scanner.at, scanner.readString(), parent.level + 1];
    const path = parent.level === 0 ? text : `${parent.path}.${text}`;
    const leadsToField = this.#slots.some((slot) => slot.path.startsWith(`${path}.`));
    const member = {
      name: Uint8Array.from(scanner.bytes.subarray(start, scanner.at)),
      path,
      level,
      slot: this.slotOf(path) as Slot | undefined,
      isDotted: parent.isDotted || text.includes('.'),
      isEntered: leadsToField || (level < LEARNT.levels && this.#learnt < LEARNT.names),
      members: [],
    };
    scanner.at = start;
    if (++this.#learnt <= LEARNT.names && level <= LEARNT.levels) this.#names.add(path);
    if (this.#learnt <= LEARNT.names || member.slot || leadsToField) parent.members.push(member);
    return member;
  }
}

/** A name ends in its quote, so no longer one can start with it. */
function isAt({ bytes, at }: JsonScanner, name: Uint8Array): boolean {
  if (at + name.length > bytes.length) return false;
  for (let i = 1; i < name.length; i++) if (bytes[at + i] !== name[i]) return false;
  return true;
}
