// Numbers the words of a run. A Map would need a string for each mention, and to make and hash those is most of tokenising.
import { formOf, termOf } from '../../../shared/derived/search/words.ts';

export const NO_WORD = -1;

export class Vocabulary {
  /** By a word's number. */
  readonly forms: string[] = [];
  readonly terms: string[] = [];
  /** A hash table, at most half full. Each slot is a form's hash, and its number plus one. */
  #slots = new Int32Array(2048);

  /** For the word that lies in `text` from `start` to `end`. */
  numberOf(text: string, start: number, end: number): number {
    const known = this.#slots[this.#slotOf(text, start, end, hashOf(text, start, end)) + 1];
    return known > 0 ? known - 1 : this.#numberOfForm(formOf(text.slice(start, end)));
  }

  #numberOfForm(form: string): number {
    const hash = hashOf(form, 0, form.length);
    const slot = this.#slotOf(form, 0, form.length, hash);
    if (this.#slots[slot + 1] > 0) return this.#slots[slot + 1] - 1;
    // A longer slice would keep its whole text in memory.
    const own = form.length < 13 ? form : Buffer.from(form).toString();
    const term = termOf(own);
    if (!term) return NO_WORD;
    this.terms.push(term);
    this.#slots[slot] = hash;
    this.#slots[slot + 1] = this.forms.push(own);
    if (4 * this.forms.length > this.#slots.length) this.#slots = spreadOut(this.#slots);
    return this.forms.length - 1;
  }

  /** The word's slot, or the empty one that it would take. */
  #slotOf(text: string, start: number, end: number, hash: number): number {
    const slots = this.#slots;
    for (let slot = hash; ; slot += 2) {
      slot &= slots.length - 2;
      const number = slots[slot + 1];
      if (number === 0 || (slots[slot] === hash && spells(this.forms[number - 1], text, start, end)))
        return slot;
    }
  }
}

/** Only the capitals of ASCII are lowered. A word that has others is found once its form has been made. */
function smallAt(text: string, at: number): number {
  const code = text.charCodeAt(at);
  return code >= 65 && code <= 90 ? code + 32 : code;
}

/** FNV-1a, with its high bits folded into those that choose a slot. */
function hashOf(text: string, start: number, end: number): number {
  let hash = 0x811c9dc5 | 0;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ smallAt(text, at), 0x01000193);
  return hash ^ (hash >>> 14);
}

function spells(form: string, text: string, start: number, end: number): boolean {
  if (form.length !== end - start) return false;
  for (let i = 0; i < form.length; i++) if (form.charCodeAt(i) !== smallAt(text, start + i)) return false;
  return true;
}

function spreadOut(old: Int32Array): Int32Array<ArrayBuffer> {
  const slots = new Int32Array(2 * old.length);
  for (let from = 0; from < old.length; from += 2) {
    if (old[from + 1] === 0) continue;
    let to = old[from] & (slots.length - 2);
    while (slots[to + 1] > 0) to = (to + 2) & (slots.length - 2);
    slots[to] = old[from];
    slots[to + 1] = old[from + 1];
  }
  return slots;
}
