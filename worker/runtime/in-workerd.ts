// pds-edge/runtime in workerd: what the modules that `pds build` generates call. It is not for use by hand.

import { env, waitUntil } from 'cloudflare:workers';
import { codec } from '../codec.ts';
import { isolate } from '../in-workerd.ts';
import { rehearse } from '../start-up/rehearse.ts';
import { type ModuleSettings, type Open, openerIn, type Published } from './generated.ts';

export { fromBase64, fromDisk } from './disk.ts';
export type * from './generated.ts';

export function opener(place: ArrayBuffer | Published, settings: ModuleSettings): Open {
  const open = openerIn(isolate, () => ({ env, ctx: { waitUntil: keepAlive } }), place, settings);
  for (const { rehearsal } of settings.queries ?? []) rehearse(codec, rehearsal);
  return open;
}

function keepAlive(work: Promise<unknown>): void {
  try {
    waitUntil(work);
  } catch {
    // At start-up there is no request to keep alive, and none that could end.
  }
}
