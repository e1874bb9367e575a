// pds-edge/runtime as Next.js bundles it. It makes one build, which runs on Node for prerendering and in the dev server, and in
// workerd under OpenNext. Only this form of import gives the WASM in both.

import { wasmCodec } from '../../shared/zstd/wasm.ts';
import zstd from '../../shared/zstd/zstd.wasm?module';
import { type Isolate, isolateOf } from '../storage/isolate.ts';
import { type Current, type ModuleSettings, type Open, openerIn, type Published } from './generated.ts';

export { fromBase64, fromDisk } from './disk.ts';

/** Where OpenNext keeps the current request's bindings. */
const CONTEXT = Symbol.for('__cloudflare-context__');

export const isolate: Isolate = isolateOf(wasmCodec(zstd));

export function opener(place: ArrayBuffer | Published, settings: ModuleSettings): Open {
  const current: Current = () => (globalThis as unknown as Record<symbol, ReturnType<Current>>)[CONTEXT];
  return openerIn(isolate, current, place, settings);
}
