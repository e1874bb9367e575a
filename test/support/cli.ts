import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { vi } from 'vitest';
import { ROOT } from './files.ts';

// esbuild keeps the folder that it was loaded in, and `pds` below enters folders that are later deleted.
import 'esbuild';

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

/** Runs the built command, as a process of its own. */
export function pdsProcess(args, options) {
  return start(process.execPath, [CLI, ...args], { cwd: ROOT, ...options }).done;
}

let isRunning = false;

/** Runs a command in this process, which has it loaded. One that needs its own input or environment, or overlaps another, gets a process. */
export async function pds(args, { cwd = ROOT, ...own } = {}) {
  if (isRunning || Object.keys(own).length > 0 || args.includes('-'))
    return pdsProcess(args, { cwd, ...own });
  isRunning = true;
  const [written, env] = [{ stdout: [], stderr: [] }, new Set(Object.keys(process.env))];
  const spies = Object.entries(written).map(([name, parts]) =>
    vi.spyOn(process[name], 'write').mockImplementation((part) => parts.push(Buffer.from(part)) > 0),
  );
  try {
    process.chdir(cwd);
    await (await import('../../packer/cli/program.ts')).runCommand(args);
    const [stdout, stderr] = Object.values(written).map((parts) => String(Buffer.concat(parts)));
    return { status: process.exitCode ?? 0, signal: null, stdout, stderr };
  } finally {
    for (const spy of spies) spy.mockRestore();
    for (const name of Object.keys(process.env)) if (!env.has(name)) delete process.env[name];
    process.chdir(ROOT);
    [process.exitCode, isRunning] = [undefined, false];
  }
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
