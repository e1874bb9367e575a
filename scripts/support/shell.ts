// Runs commands as a user's shell would.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { delimiter, dirname } from 'node:path';

export type Shell = (command: string) => { stdout: string; stderr: string };

/** Has `folders` first on its PATH, and none of the settings that `npm run` passes down. */
export function userEnvironment(folders: string[]): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^npm_(package|lifecycle|execpath|config_(local_prefix|allow|user_agent))/.test(name),
  );
  return {
    ...Object.fromEntries(inherited),
    PATH: [...folders, dirname(process.execPath), process.env.PATH].join(delimiter),
  };
}

/** A command that fails throws. */
export function shellIn(cwd: string, folders: string[], variables: Record<string, string> = {}): Shell {
  const env = { ...userEnvironment(folders), ...variables };
  return (command) => {
    const { status, stdout, stderr } = spawnSync(command, { cwd, env, shell: true, encoding: 'utf8' });
    assert.equal(status, 0, `${command} failed:\n${stdout}${stderr}`);
    return { stdout, stderr };
  };
}
