// Runs a program, and gives what it cost, with its threads and the programs that it waited for. It needs Linux.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ROOT } from './workerd.ts';

export const PDS = [process.execPath, join(ROOT, 'dist/packer/cli/main.js')];

export interface Measured {
  stdout: string;
  seconds: number;
  cpuSeconds: number;
}

export async function measured(command: string[]): Promise<Measured> {
  const script = ['-c', 'TIMEFORMAT="%R %U %S"; time "$@"', 'bash', ...command];
  const { stdout, stderr } = await promisify(execFile)('bash', script, {
    maxBuffer: 2 ** 28,
    env: { ...process.env, LC_ALL: 'C' },
  });
  const [seconds, user, system] = (stderr.trim().split('\n').at(-1) as string).split(' ').map(Number);
  return { stdout, seconds, cpuSeconds: user + system };
}
