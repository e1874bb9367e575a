// OpenNext loads all of a Next.js app inside its first request, and writes the Worker's entry only after Next.js has run. So the
// archives' modules are loaded by an entry of ours, in front of that one, and the app gets them from there.
import { join } from 'node:path';
import { writeIfChanged } from '../../files/write-if-changed.ts';
import { NOTE } from './modules.ts';
import { OUTPUT_FOLDER } from './places.ts';

/** From the project's folder, as `main` in wrangler's config has them. */
export const [NEXT_WORKER, OPEN_NEXT_WORKER] = [
  `${OUTPUT_FOLDER}/open-next.worker.js`,
  '.open-next/worker.js',
];
const LOADED = "globalThis[Symbol.for('pds-edge: modules')]";

export function writeNextWorker(root: string, names: string[]): void {
  writeIfChanged(
    join(root, NEXT_WORKER),
    `${NOTE}${names.map((name, i) => `import * as archive${i} from './${name}.js';\n`).join('')}
${LOADED} = { ${names.map((name, i) => `'${name}': archive${i}`).join(', ')} };

export * from '../${OPEN_NEXT_WORKER}';
export { default } from '../${OPEN_NEXT_WORKER}';
`,
  );
}

/** What Next.js bundles in place of the module at `path`. While it prerenders, Node loads the module itself. */
export function standInFor(name: string, path: string): string {
  return `const path = ${JSON.stringify(path)};
const loaded = ${LOADED}?.['${name}'] ?? process.getBuiltinModule('node:module').createRequire(path)(path);
export const open = loaded.open;
export default loaded.default;
`;
}
