// Reaches the values that a field's name stands for, in parsed JSON.
import { setMember } from './parse.ts';

/**
 * A copy in which `change` has replaced each item at `path`. `a.b` is the member of that name, or else `b` inside `a`, and
 * arrays are passed through. Null and absent values stay as they are.
 */
export function mapAt(value: unknown, path: string, change: (item: unknown) => unknown): unknown {
  if (value === null || value === undefined) return value;
  if (Array.isArray(value)) return value.map((item) => mapAt(item, path, change));
  if (path === '') return change(value);
  if (typeof value !== 'object') return value;
  const ends = [path.length, ...Array.from(path.matchAll(/\./g), ({ index }) => index)];
  const end = ends.find((one) => Object.hasOwn(value, path.slice(0, one)));
  if (end === undefined) return value;
  const [name, copy] = [path.slice(0, end), { ...value }];
  setMember(copy, name, mapAt((value as Record<string, unknown>)[name], path.slice(end + 1), change));
  return copy;
}

export function itemsAt(value: unknown, path: string): unknown[] {
  const items: unknown[] = [];
  mapAt(value, path, (item) => items.push(item));
  return items;
}
