// Under Vite's dev server: the images and other files that pages link to.

import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import type { ViteDevServer } from 'vite';
import { isFile } from '../pages/linked-files.ts';
import { FILES_FOLDER, filesFolderIn, typeOfFile } from '../pages/shipping.ts';

export function serveFiles({ middlewares }: ViteDevServer, assets: string): void {
  middlewares.use(async ({ url = '' }, response, next) => {
    const [, archive, name] = new RegExp(`/${FILES_FOLDER}/([\\w-]+)/([\\w.-]+)(?:\\?|$)`).exec(url) ?? [];
    const path = archive && join(filesFolderIn(assets, archive), name);
    if (!path || !isFile(path)) return next();
    createReadStream(path)
      .on('error', next)
      .pipe(response.writeHead(200, { 'content-type': await typeOfFile(name) }));
  });
}
