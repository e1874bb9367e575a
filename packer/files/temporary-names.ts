// The names of temporary files and folders. Each says which process made it, so that what a killed one leaves can go.
import { createHash, randomBytes } from 'node:crypto';
import { lstatSync, readdirSync, readlinkSync, type Stats } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { hasCode } from '../../shared/errors.ts';
import { fileError, isAbsence } from './errors.ts';

export const TEMPORARY_NAME = /^\.pds-[\da-f]{12}-([\da-f]{8})-(\d+)\.tmp$/;

/** Nothing tells whether a process on another machine is running, so its files stay until they have been idle this long. */
const IDLE_MS = 24 * 3600 * 1000;

let machine: string | undefined;

/** Hidden, so that a folder input skips it, and short, so that it fits wherever the output's name does. */
export function temporaryPath(folder: string): string {
  return join(folder, `.pds-${randomBytes(6).toString('hex')}-${machineId()}-${process.pid}.tmp`);
}

/** The temporary files and folders in `folder` whose processes have ended. */
export function abandonedIn(folder: string): { key: string; size: number; modified: number }[] {
  return unlessAbsent(folder, () => readdirSync(folder)).flatMap((key) => {
    const [name, owner, pid] = TEMPORARY_NAME.exec(key) ?? [];
    const isLocal = owner === machineId();
    if (!name || (isLocal && isRunning(Number(pid)))) return [];
    const stats = statsUnder(join(folder, key));
    const modified = stats.reduce((latest, { mtimeMs }) => Math.max(latest, mtimeMs), 0);
    const size = stats.reduce((sum, one) => sum + (one.isFile() ? one.size : 0), 0);
    return stats.length > 0 && (isLocal || modified < Date.now() - IDLE_MS) ? { key, size, modified } : [];
  });
}

/** Two containers may share a host name and a folder, and still number their processes apart. */
function machineId(): string {
  machine ??= createHash('sha256').update(hostname()).update(processNamespace()).digest('hex').slice(0, 8);
  return machine;
}

function processNamespace(): string {
  try {
    return readlinkSync('/proc/self/ns/pid');
  } catch {
    // Only Linux has these.
    return '';
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return !hasCode(error, 'ESRCH');
  }
}

function statsUnder(path: string): Stats[] {
  return unlessAbsent(path, () => {
    const stats = lstatSync(path);
    const inside = stats.isDirectory()
      ? readdirSync(path).flatMap((name) => statsUnder(join(path, name)))
      : [];
    return [stats, ...inside];
  });
}

function unlessAbsent<T>(path: string, read: () => T[]): T[] {
  try {
    return read();
  } catch (error) {
    // What this user may not read, such as another user's temporary folder, stays.
    if (isAbsence(error) || hasCode(error, 'EACCES')) return [];
    throw fileError(error, 'read', path);
  }
}
