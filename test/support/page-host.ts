// A page that has loaded pds-edge/browser, on a host whose answers a test can change.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { onTestFinished } from 'vitest';
import { startHost } from '../../scripts/support/host.ts';
import { newPage } from './chromium.ts';
import { ROOT } from './files.ts';

const { outputFiles } = await build({
  entryPoints: [join(ROOT, 'browser/index.ts')],
  bundle: true,
  format: 'esm',
  write: false,
});

async function hostForThisTest() {
  const host = await startHost();
  onTestFinished(() => host[Symbol.asyncDispose]());
  return host;
}

export async function hostOfPage() {
  const host = await hostForThisTest();
  host.put('index.html', Buffer.from('<!doctype html><title>Page</title>'));
  host.put('browser/index.js', outputFiles[0].contents);
  host.put('shared/zstd/zstd.wasm', readFileSync(join(ROOT, 'shared/zstd/zstd.wasm')));
  return host;
}

/** A host with the two CORS headers that the docs ask for. Like most static hosts, it refuses a preflight. */
export async function otherOrigin(meddle) {
  const host = await hostForThisTest();
  host.meddle = (answer, request, response) => {
    if (request.method === 'OPTIONS') return Object.assign(answer, { status: 405, body: Buffer.of() });
    Object.assign(answer.headers, {
      'access-control-allow-origin': '*',
      'access-control-expose-headers': 'Content-Range, ETag',
    });
    return meddle?.(answer, request, response);
  };
  return host;
}

/** Opens the host's page, with the entry's exports as `pds`. */
export async function openPage(host) {
  const { page } = await newPage();
  await page.goto(`${host.url}/index.html`);
  await page.evaluate("import('/browser/index.js').then((entry) => { globalThis.pds = entry; })");
  return page;
}

/** Gives a function that opens an archive in the page, and returns a key's JSON text or the error's message. */
export async function lookUpInPage(host) {
  const page = await openPage(host);
  return (url, key) =>
    page.evaluate(
      ([url, key]) =>
        globalThis.pds
          .openArchive(url)
          .then((archive) => archive.get(key))
          .then(JSON.stringify, (error) => error.message),
      [url, key],
    );
}
