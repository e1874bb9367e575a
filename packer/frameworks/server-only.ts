// Keeps archives out of browsers, in any framework that uses Vite.
import { relative } from 'node:path';
import { unescape as percentDecode } from 'node:querystring';
import type { Environment, ViteDevServer } from 'vite';
import { InputError } from '../../shared/errors.ts';
import { SERVER_ONLY } from '../commands/build/modules.ts';
import { OUTPUT_FOLDER } from '../commands/build/places.ts';

/** Vitest runs tests that have a DOM as if they were a browser's code. */
export function isForBrowser({ config }: Environment): boolean {
  return config.consumer === 'client' && !process.env.VITEST;
}

/** For a `load` hook. `folder` holds the generated modules. */
export function refuseInBrowser(environment: Environment, id: string, folder: string): void {
  const name = isForBrowser(environment) ? relative(folder, id.replace(/\?.*/, '')) : '';
  if (/^[\w-]+\.[\w.]+$/.test(name)) throw new InputError(`${OUTPUT_FOLDER}/${name} ${SERVER_ONLY}`);
}

/** The dev server would otherwise give these out, as it does any file of the project. */
export function hideOutputs({ middlewares }: ViteDevServer): void {
  middlewares.use(({ url = '' }, response, next) => {
    const path = percentDecode(url.split('?')[0]).replaceAll('\\', '/').toLowerCase();
    // A request for an app's module goes on, and gets the error above.
    if (!path.includes(`/${OUTPUT_FOLDER}/`) || /\/[\w-]+\.js$/.test(path)) return next();
    response.writeHead(403).end(`The files in ${OUTPUT_FOLDER} are only for server code.`);
  });
}
