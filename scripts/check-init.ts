// The README's three commands, with `wrangler dev` and a dry run in place of the deploy. check-package.ts runs it.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { type Shell, userEnvironment } from './support/shell.ts';

const PATIENCE_MS = 90_000;

/** `sh` runs in `project`, which is empty. `install` is the docs' command. */
export async function checkInit(project: string, sh: Shell, install: string, flags: string): Promise<void> {
  const file = join(project, 'my content/blog/hello.json');
  mkdirSync(join(file, '..'), { recursive: true });
  writeFileSync(file, '{"title":"Hello"}');
  sh('npm init -y');
  sh(install);
  sh(`npx pds init "my content" ${flags}`);
  sh('npx wrangler deploy --dry-run');

  const args = ['wrangler', 'dev', '--ip', '127.0.0.1', '--port', '0', '--inspector-port', '0'];
  const dev = spawn('npx', args, { cwd: project, env: userEnvironment([]), detached: true });
  let output = '';
  for (const stream of [dev.stdout, dev.stderr]) {
    stream.on('data', (text) => {
      output += text;
    });
  }
  const fetchPath = (path: string): Promise<Response> =>
    fetch(`${output.match(/http:\/\/127\.0\.0\.1:\d+/g)?.at(-1)}/${path}`, {
      signal: AbortSignal.timeout(5000),
    });
  async function waitFor(expected: string): Promise<void> {
    for (const deadline = Date.now() + PATIENCE_MS; ; await setTimeout(250)) {
      const text = await fetchPath('blog/hello')
        .then((response) => response.text())
        .catch(String);
      if (text === expected) return;
      assert(Date.now() < deadline, `wrangler dev gave ${text}, not ${expected}:\n${output}`);
    }
  }
  try {
    await waitFor('{"title":"Hello"}');
    // The archive itself must not be served past the Worker.
    assert.equal((await fetchPath('site.pds')).status, 404);
    writeFileSync(file, '{"title":"Changed"}');
    await waitFor('{"title":"Changed"}');
  } finally {
    if (dev.exitCode === null && process.kill(-(dev.pid as number), 'SIGTERM')) await once(dev, 'close');
  }
}
