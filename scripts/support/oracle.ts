// The independent Python implementation. It needs python3-zstandard.
import { execFileSync } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';

const PYTHON = process.env.PYTHON ?? '/usr/bin/python3';
const ORACLE = join(import.meta.dirname, '../../test/interop/oracle.py');

/** `input` is a file for its stdin. */
export function oracle(args: string[], input?: string): string {
  const stdin = input === undefined ? 'ignore' : openSync(input, 'r');
  try {
    return execFileSync(PYTHON, [ORACLE, ...args], {
      stdio: [stdin, 'pipe', 'pipe'],
      maxBuffer: 1 << 30,
      encoding: 'utf8',
    });
  } finally {
    if (stdin !== 'ignore') closeSync(stdin);
  }
}
