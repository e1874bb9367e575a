// Files and folders that last only as long as a piece of work, even if a signal ends the process first.
import { randomUUID } from 'node:crypto';
import { mkdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onExit } from 'signal-exit';
import { onFile } from './errors.ts';
import { temporaryPath } from './temporary-names.ts';

/**
 * A signal waits for the event loop, and is lost if its last listener goes meanwhile. So the listener outlasts the work by
 * this long, and then goes right after the loop has looked for signals.
 */
const IDLE_MS = 1000;

const paths = new Set<string>();
let stopListening: (() => void) | undefined;
let idleTimer: NodeJS.Timeout | undefined;

/** Runs `work`, and then removes `path`. */
export async function removingAfter<T>(path: string, work: () => Promise<T>): Promise<T> {
  const remove = removerOf(path);
  try {
    return await work();
  } finally {
    remove();
  }
}

/** In a folder that is `given`, it is hidden. */
export function temporaryFolder(given?: string): { path: string; remove(): void } {
  const path = given ? temporaryPath(given) : join(tmpdir(), `pds-${randomUUID()}`);
  onFile('write', dirname(path), () => mkdirSync(path, { mode: 0o700 }));
  return { path, remove: removerOf(path) };
}

export async function withTemporaryFolder<T>(
  work: (folder: string) => Promise<T>,
  parent?: string,
): Promise<T> {
  const { path, remove } = temporaryFolder(parent);
  try {
    return await work(path);
  } finally {
    remove();
  }
}

function removerOf(path: string): () => void {
  paths.add(path);
  clearTimeout(idleTimer);
  stopListening ??= onExit(() => paths.forEach(remove));
  return () => {
    remove(path);
    clearTimeout(idleTimer);
    idleTimer = setTimeout(() => setImmediate(stopIfIdle).unref(), IDLE_MS).unref();
  };
}

function remove(path: string): void {
  rmSync(path, { recursive: true, force: true });
  paths.delete(path);
}

function stopIfIdle(): void {
  if (paths.size > 0) return;
  stopListening?.();
  stopListening = undefined;
}
