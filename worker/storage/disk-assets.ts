// The disk in place of static assets, for a Worker's code that runs on Node: in a dev server, in prerendering, in
// tests, or bundled into a program. Node's modules aren't imported, since this is also bundled for workerd.
import { StorageError } from '../../shared/errors.ts';
import type { AssetsBinding } from './storage.ts';

interface NodeProcess {
  argv: string[];
  getBuiltinModule(name: 'node:fs/promises'): { readFile(path: string): Promise<Uint8Array<ArrayBuffer>> };
}

/** A file is named by its bytes, so any folder that has it will do. A program that was moved has its files beside it. */
export function diskAssets(built: string | undefined): AssetsBinding {
  const { argv, getBuiltinModule } = (globalThis as unknown as { process: NodeProcess }).process;
  const besideProgram = (argv[1] ?? '').replace(/[^/\\]*$/, '.');
  const folders = [...(built ? [built] : []), besideProgram, '.', '.pds'];
  return {
    async fetch(url) {
      const path = decodeURIComponent(new URL(url).pathname);
      for (const folder of folders) {
        try {
          return new Response(await getBuiltinModule('node:fs/promises').readFile(folder + path));
        } catch (error) {
          if (!['ENOENT', 'ENOTDIR'].includes((error as { code: string }).code)) throw error;
        }
      }
      throw new StorageError(
        `a file of the archive is missing, ${path.slice(1)}; run \`npx pds build\`, or if this program has been moved, copy the folder .pds/${path.split('/')[1]} to lie beside it`,
      );
    },
  };
}
