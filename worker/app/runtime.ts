import type { Host } from '../storage/readers.ts';
import type { Storage, StorageSettings } from '../storage/storage.ts';

/** What the app needs from the place where it runs. */
export interface Runtime extends Host {
  storageFor(settings: StorageSettings): Storage;
}
