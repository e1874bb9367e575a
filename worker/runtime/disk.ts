// The disk in place of static assets, for a Worker's code that runs on Node: in a dev server, in prerendering, in
// tests, or bundled into a program. Node's modules aren't imported, since this is also bundled for workerd.
import { StorageError } from '../../shared/errors.ts';
import type { AssetsBinding } from '../storage/storage.ts';

interface NodeProcess {
  argv: string[];
  getBuiltinModule(name: 'node:fs/promises'): { readFile(path: string): Promise<Uint8Array<ArrayBuffer>> };
  getBuiltinModule(name: 'node:fs'): { readFileSync(path: string): Uint8Array };
}

interface Globals {
  process: NodeProcess;
  Uint8Array: { fromBase64?(text: string): Uint8Array<ArrayBuffer> };
  Buffer: { from(text: string, encoding: 'base64'): Uint8Array };
}

const globals = globalThis as unknown as Globals;

export function isInWorkerd(): boolean {
  return 'WebSocketPair' in globalThis;
}

/** workerd has `Uint8Array.fromBase64`. Node before version 25 has only `Buffer`. */
export function fromBase64(text: string): ArrayBuffer {
  return (globals.Uint8Array.fromBase64?.(text) ?? new Uint8Array(globals.Buffer.from(text, 'base64')))
    .buffer;
}

/** The local build of a published archive. A Worker has none. */
export function fromDisk(path: string): ArrayBuffer | undefined {
  return isInWorkerd()
    ? undefined
    : new Uint8Array(globals.process.getBuiltinModule('node:fs').readFileSync(path)).buffer;
}

/** A file is named by its bytes, so any folder that has it will do. A program that was moved has its files beside it. */
export function diskAssets(built: string | undefined): AssetsBinding {
  const { argv, getBuiltinModule } = globals.process;
  const besideProgram = (argv[1] ?? '').replace(/[^/\\]*$/, '.');
  const folders = [...(built ? [built] : []), besideProgram, '.', '.pds'];
  return {
    async fetch(url) {
      // The disk has no base path.
      const path = decodeURIComponent(new URL(url).pathname).replace(/.*(?=\/[^/]*\/)/, '');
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
