// Items in the order of their last use, with the sum of their sizes.
import { LruMap } from 'toad-cache';

export class SizedList {
  bytes = 0;
  readonly #items = new LruMap<{ item: object; bytes: number }>(0);

  get count(): number {
    return this.#items.size;
  }

  keys(): string[] {
    return [...this.#items.keys()];
  }

  get(key: string): object | undefined {
    return this.#items.get(key)?.item;
  }

  set(key: string, item: object, bytes: number): void {
    this.delete(key);
    this.#items.set(key, { item, bytes });
    this.bytes += bytes;
  }

  delete(key: string): void {
    this.bytes -= this.#items.get(key)?.bytes ?? 0;
    this.#items.delete(key);
  }

  deleteOldest(): void {
    this.delete(this.#items.first.key);
  }

  clear(): void {
    this.#items.clear();
    this.bytes = 0;
  }
}
