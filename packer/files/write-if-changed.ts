import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { isPresent, onFile } from './errors.ts';
import { temporaryPath } from './temporary-names.ts';
/** A dev server reloads at each write, and may read the file at any moment. */
export function writeIfChanged(path: string, content: string | Uint8Array): void {
  onFile('write', path, () => {
    if (isPresent(path) && readFileSync(path).equals(Buffer.from(content))) return;
    const temporary = temporaryPath(dirname(path));
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(temporary, content);
    renameSync(temporary, path);
  });
}
