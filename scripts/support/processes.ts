// Reads workerd's memory and CPU time from Linux's /proc.
import { readdirSync, readFileSync } from 'node:fs';

/** The newest workerd that this process started. */
export function workerdPid(): number {
  const pids = readdirSync('/proc').filter((pid) => {
    try {
      return new RegExp(`^\\d+ \\(workerd\\) [^Z] ${process.pid} `).test(
        readFileSync(`/proc/${pid}/stat`, 'utf8'),
      );
    } catch {
      return false;
    }
  });
  if (pids.length === 0) throw new Error('no workerd is running');
  return Math.max(...pids.map(Number));
}

export function residentBytes(pid: number): { now: number; peak: number } {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  const field = (name: string): number => 1024 * Number(new RegExp(`${name}:\\s+(\\d+)`).exec(status)?.[1]);
  return { now: field('VmRSS'), peak: field('VmHWM') };
}

/** The time that the main thread, which runs every isolate, has spent on a CPU. */
export function cpuMs(pid: number): number {
  return Number(readFileSync(`/proc/${pid}/schedstat`, 'utf8').split(' ')[0]) / 1e6;
}
