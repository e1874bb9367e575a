import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { ROOT } from './files.ts';

export const CLI = join(ROOT, 'dist/packer/cli/main.js');

/** Starts a program. `done` gives its status and output. */
export function start(command, args, { cwd, env, input } = {}) {
  const child = spawn(command, args, { cwd, env: { ...process.env, ...env } });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  child.stdin.on('error', () => {});
  if (input !== null) child.stdin.end(input);
  const done = once(child, 'close').then(([status, signal]) => ({ status, signal, ...output }));
  return { child, output, done };
}

export function pds(args, options) {
  return start(process.execPath, [CLI, ...args], options).done;
}

/** Runs a program that must succeed, and gives its stdout. */
export async function run(command, args, options) {
  const { status, stdout, stderr } = await start(command, args, options).done;
  if (status !== 0)
    throw new Error(`${command} ${args.join(' ')} exited with ${status}:\n${stdout}\n${stderr}`);
  return stdout;
}

export async function serve(args, options) {
  const { child, output, done } = start(process.execPath, [CLI, 'serve', ...args, '--port', '0'], options);
  await Promise.race([once(child.stdout, 'data'), done]);
  const url = /serving at (\S+)\//.exec(output.stdout)?.[1];
  if (!url) throw new Error(output.stderr);
  return { url, [Symbol.asyncDispose]: async () => void (child.kill() && (await done)) };
}
