// Tells whether a Markdown page is a draft.

import { parseStored } from '../../../shared/json/parse.ts';
import { JsonScanner } from '../../../shared/json/scanner.ts';
import { printable } from '../../../shared/key.ts';
import { bufferOf } from '../../rows/batch.ts';
import { inputError, type Place } from '../../rows/place.ts';
import { membersNamed, switchIn } from './marks.ts';

/** `page` is `{"data":…,"body":…}`. Jekyll's `published: false` counts too, though `published` may also be a date. */
export function isDraft(page: Uint8Array, place: Place): boolean {
  const scanner = new JsonScanner(page);
  scanner.at = '{"data":'.length;
  const json = page.subarray(scanner.skipValue(), scanner.at);
  if (!/"(draft|published)":/i.test(bufferOf(json).toString('latin1'))) return false;
  const data = parseStored(json, 'the front matter');
  const marks = membersNamed('draft', data);
  const unclear = marks.find((mark) => switchIn(mark) === undefined);
  if (unclear !== undefined)
    throw inputError(
      place,
      `draft is ${printable(JSON.stringify(unclear).slice(0, 60))}, so it can't be told whether to publish this page; write true or false`,
    );
  return (
    marks.some(switchIn) || membersNamed('published', data).some((mark) => /^(false|no)$/i.test(String(mark)))
  );
}
