// A dev server in a user's project, as a process of its own.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { listen } from '../support/host.ts';
import { userEnvironment } from '../support/shell.ts';

const PATIENCE_MS = 90_000;

export interface DevServer extends AsyncDisposable {
  url: string;
  get(path: string, headers?: Record<string, string>): Promise<Response>;
  /** All that it has printed. */
  output(): string;
  /** Asks until the answer has this text in it. */
  waitFor(path: string, text: string, headers?: Record<string, string>): Promise<void>;
}

/** `command` is what the user was told to run. It gets a free port on loopback. */
export async function startDevServer(cwd: string, command: string): Promise<DevServer> {
  const url = await freeUrl();
  const host = command.includes('wrangler')
    ? '--inspector-port 0 --ip'
    : command.includes('next')
      ? '--hostname'
      : '--host';
  const line = `${command} ${host} 127.0.0.1 --port ${new URL(url).port}`;
  const child = spawn(line, {
    cwd,
    env: { ...userEnvironment([]), NO_COLOR: '1' },
    shell: true,
    detached: true,
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (text) => {
      output += text;
    });
  }
  const ask: DevServer['get'] = (path, headers) =>
    fetch(url + path, {
      headers,
      signal: AbortSignal.timeout(20_000),
    });
  /** A server that reloads may drop its connections. */
  const get: DevServer['get'] = async (path, headers) => {
    for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await setTimeout(200)) {
      const response = await ask(path, headers).catch(() => undefined);
      if (response) return response;
    }
    return ask(path, headers);
  };
  return {
    url,
    get,
    output: () => output,
    async waitFor(path, expected, headers) {
      for (const deadline = Date.now() + PATIENCE_MS; ; await setTimeout(200)) {
        const text = await ask(path, headers)
          .then((response) => response.text())
          .catch(String);
        if (text.includes(expected)) return;
        const isWaiting = Date.now() < deadline && child.exitCode === null;
        assert(isWaiting, `${command} gave ${text.slice(0, 300)} for ${path}, not ${expected}:\n${output}`);
      }
    },
    async [Symbol.asyncDispose]() {
      if (child.exitCode === null && process.kill(-(child.pid as number), 'SIGTERM'))
        await once(child, 'close');
    },
  };
}

async function freeUrl(): Promise<string> {
  await using server = await listen(() => {});
  return server.url;
}
