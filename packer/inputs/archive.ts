// Another archive: its keys, its values as stored, and its metadata.
import { checkStored } from '../../shared/json/parse.ts';
import { scanValues } from '../../shared/reader/blocks.ts';
import { nameOf } from '../../shared/reader/view.ts';
import { withView } from '../open.ts';
import { wholeOf } from '../place.ts';
import type { Intake } from './intake.ts';
import { type Json, takeValue } from './json-value.ts';

export async function readArchive(location: string, intake: Intake): Promise<void> {
  await withView(location, intake.options.bucket, async (view) => {
    const place = wholeOf(view.context.source.name);
    const share = view.snapshot.tail.size / view.snapshot.keyCount;
    intake.mergeMetadata(await view.metadata());
    for await (const run of scanValues(view, '')) {
      for (const { key, json } of run) {
        intake.addEncoded(key, storedValue(key, json), place);
        await intake.job.advance(share);
      }
    }
  });
}

/** Checks a stored value: without pages, nothing else vouches for it. Other writers may leave whitespace. */
export function storedValue(key: string, json: Uint8Array): Json {
  const scanner = checkStored(json, () => nameOf({ key }));
  return scanner.spaced ? takeValue(scanner) : { bytes: json, nonFinite: scanner.nonFinite };
}
