// The one isolate in workerd, for pds-edge/worker and for generated modules.
import { checksum } from '../shared/format/checksum.ts';
import { codec } from './codec.ts';
import { LOOKUPS } from './start-up/rehearsals.ts';
import { isStartingUp, rehearse } from './start-up/rehearse.ts';
import { type Isolate, isolateOf } from './storage/isolate.ts';

// Checksums are the longest loops of a cold lookup. After this many calls V8 has optimised them.
if (isStartingUp())
  for (let n = 0, bytes = new Uint8Array(287); n < 600; n++)
    checksum(bytes.subarray(0, n % 2 ? 287 : 31), n << 22);
for (const lookup of LOOKUPS) rehearse(codec, lookup);

export const isolate: Isolate = isolateOf(codec);
