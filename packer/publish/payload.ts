// The bytes of a write: our own, which are sent, or those of an object in the same store, which are copied.
import type { Content } from '../stores/content.ts';
import type { PutOptions, Store, StoredObject } from '../stores/store.ts';

export type Payload =
  { kind: 'send'; size: number; content: Content } | { kind: 'copy'; size: number; object: StoredObject };

export function toSend(content: Content): Payload {
  return { kind: 'send', size: content.size, content };
}

export function toCopy(object: StoredObject): Payload {
  return { kind: 'copy', size: object.size, object };
}

export function writePayload(store: Store, key: string, from: Payload, options: PutOptions): Promise<void> {
  return from.kind === 'send' ? store.put(key, from.content, options) : store.copy(from.object, key, options);
}
