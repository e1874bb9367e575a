// Shows a dev loop's results in the terminal and, through Vite's connection, in the browser.

import type { ViteDevServer } from 'vite';
import { formatBytes, formatCount } from '../../shared/amounts.ts';
import { messageOf } from '../../shared/errors.ts';
import type { PackSummary } from '../commands/pack/pack.ts';

/** There is no summary for an archive that was up to date. */
export function printBuilt({ name }: { name: string }, summary: PackSummary | undefined): void {
  if (!summary) return;
  for (const warning of summary.warnings) console.warn(`pds: warning: ${warning}`);
  const drafts = summary.drafts ? `, ${formatCount(summary.drafts, 'draft')} left out` : '';
  console.log(
    `pds: built ${name}: ${formatCount(summary.keys, 'key')}, ${formatBytes(summary.bytesOut)}${drafts}`,
  );
}

export function printError(error: unknown): void {
  console.error(`pds: ${messageOf(error)}`);
}

export function showError({ environments }: ViteDevServer, error: unknown): void {
  environments.client.hot.send({
    type: 'error',
    err: { message: messageOf(error), stack: '', plugin: 'pds-edge' },
  });
}

/** A page that is opened while the data has a mistake shows it too. */
export function showErrorsToNewPages(server: ViteDevServer, errors: () => unknown[]): void {
  server.environments.client.hot.on('vite:client:connect', () => {
    for (const error of errors().slice(0, 1)) showError(server, error);
  });
}

export function reloadPages({ environments }: ViteDevServer): void {
  environments.client.hot.send({ type: 'full-reload' });
}
