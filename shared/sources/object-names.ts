// How objects and their versions are named in a store.

/** The custom metadata in which `pds upload` records an object's version. */
export const VERSION_METADATA = 'pds-version';
/** A version is this many hex digits of the file's SHA-256. */
export const VERSION_LENGTH = 16;
/** Matches the end of a kept version's name, as in `cities@0123456789abcdef`. */
export const VERSION_SUFFIX = new RegExp(`@([0-9a-f]{${VERSION_LENGTH}})$`);
const KEPT_NAME = new RegExp(`@[0-9a-f]{${VERSION_LENGTH}}(?=(\\.pds)?$)`);

export function fileNameOf(key: string): string {
  return key.slice(key.lastIndexOf('/') + 1);
}

/** The name of the live object, given its own or a kept version's. */
export function liveNameOf(name: string): string {
  return name.replace(KEPT_NAME, '');
}

/** The key of the object at `path` from the folder of the object `key`. */
export function keyBeside(key: string, path: string): string {
  return key.slice(0, key.lastIndexOf('/') + 1) + path;
}
