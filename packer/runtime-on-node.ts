// pds-edge/runtime on Node. It is the Worker's reader, so its limits are the same.
import { wasmCodec } from '../shared/zstd/wasm.ts';
import { type ModuleSettings, type Open, openerIn } from '../worker/runtime/generated.ts';
import { type Isolate, isolateOf } from '../worker/storage/isolate.ts';
import { wasmZstd } from './zstd/builds.ts';

export { fromBase64, fromDisk } from '../worker/runtime/disk.ts';

export const isolate: Isolate = isolateOf(wasmCodec(wasmZstd()));

export function opener(bytes: ArrayBuffer, settings: ModuleSettings): Open {
  return openerIn(isolate, undefined, bytes, settings);
}
