// Runs before each test file. Files share their processes, so each must leave the process as it found it.
import { afterAll, vi } from 'vitest';

const env = { ...process.env };

afterAll(async () => {
  vi.useRealTimers().restoreAllMocks().unstubAllGlobals().unstubAllEnvs();
  for (const name of Object.keys(process.env)) if (!(name in env)) delete process.env[name];
  Object.assign(process.env, env);
  (await import('./files.ts')).removeFolders();
});
