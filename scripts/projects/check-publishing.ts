// Moves an example's archives to a bucket as docs/publishing.md says, and then updates one and rolls that back.
import assert from 'node:assert/strict';
import { basename } from 'node:path';
import type { Shell } from '../support/shell.ts';
import type { DevServer } from './dev-server.ts';
import type { Example } from './examples.ts';
import type { Files } from './follow-advice.ts';

/** Adds one line to each archive of the config, and publishes. */
export function moveToBucket({ read, write }: Files, sh: Shell): void {
  const line = (name: string): string => `${name}: { publish: { to: 'r2://archives/${name}.pds', keep: 5 },`;
  write(
    'pds.config.ts',
    read('pds.config.ts').replace(/(\w+): \{(?=\s*input:)/g, (_, name) => line(name)),
  );
  assert.match(sh('npx pds publish --local').stderr, /now binds the bucket archives/);
  assert.match(sh('npx pds publish --local').stdout, /unchanged/);
}

/** `server` runs the production build, whose page of data has `text`. */
export async function checkUpdate(
  { read, write }: Files,
  sh: Shell,
  server: DevServer,
  { archive, data, mistake }: Example,
  text: string,
): Promise<void> {
  const [path, isTable] = [`changes/${basename(data.path)}`, data.path.endsWith('.csv')];
  const update = `npx pds update ${archive} ${isTable ? path : 'changes'} --local`;
  write(path, read(data.path).replace(mistake[0], mistake[1]));
  assert.throws(() => sh(update), new RegExp(`pds: .*${mistake[2]}`, 's'));
  write(path, read(data.path).replace(text, 'an update'));
  sh(update);
  await server.waitFor(data.page, 'an update');
  sh(`npx pds rollback ${archive} --local`);
  await server.waitFor(data.page, text);
}
