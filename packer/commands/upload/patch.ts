// `upload --patch`: sends what makes the live archive equal to a local one.

import { tmpdir } from 'node:os';
import { isDeepStrictEqual } from 'node:util';
import { CorruptArchiveError } from '../../../shared/errors.ts';
import { isIndex } from '../../../shared/format/manifest.ts';
import type { EncodedKey } from '../../../shared/key.ts';
import { fileKeyOfName } from '../../../shared/pages/files.ts';
import { isLinked, type Table } from '../../../shared/table/table.ts';
import { rowIn } from '../../derived/files/derivation.ts';
import { isFixed } from '../../derived/specs.ts';
import type { Job } from '../../job.ts';
import type { Outcome } from '../../publish/attempt.ts';
import type { Transaction } from '../../publish/publish.ts';
import { hasDerived, recipeOf } from '../../recipe/stored.ts';
import { wholeOf } from '../../rows/place.ts';
import { Sorter } from '../../rows/sorter.ts';
import { differences } from '../diff.ts';
import { noChanges } from '../rewrite.ts';
import { commitPatch, type PatchReport, withPatch } from '../update/apply.ts';
import { checkSound } from '../verify/verify.ts';

/** A patch is sent only if it is under this share of the file. Near that, a whole file is as cheap, and leaves nothing dead. */
const PATCH_SHARE = 0.5;
const MOSTLY_UNUSED = 'most of the live archive would be left unused';

/** Commits the patch, or gives the reason to send `file` whole. */
export async function uploadPatch(
  transaction: Transaction,
  file: Table,
  job: Job,
): Promise<{ report: PatchReport; outcome: Outcome } | string> {
  if (!transaction.state.live) return 'the bucket has no archive to patch';
  const { size } = file.info;
  const sorter = new Sorter(tmpdir());
  try {
    return await transaction.withTable(async (table) => {
      if (isLinked(table) || isLinked(file)) return 'a linked archive is replaced shard by shard';
      if (!table.info.paged) return 'the live archive has no pages';
      if (table.info.dense !== file.info.dense) return 'only one of the two archives is dense';
      const [stored, recipe] = [await recipeOf(table), await recipeOf(file)];
      if (
        !isDeepStrictEqual(stored, recipe) ||
        ![table, file].every((one) => hasDerived(one, recipe.derived))
      )
        return 'it was packed with other options, or by another release';
      if (file.manifest?.derived.some((one) => isFixed(one) || (isIndex(one) && one.state)))
        return "its index doesn't follow from its records alone";
      if (table.tail.head && table.tail.head.folder !== transaction.files.folder)
        return "the live head is another archive's";
      const remove = new Set<EncodedKey>();
      let [newBytes, removedBytes] = [0, 0];
      for await (const { key, json, storedBytes } of differences(table, file, job)) {
        if (json) sorter.add(key, json, wholeOf(file.source.name));
        else remove.add(key);
        if (json) newBytes += storedBytes;
        else removedBytes += storedBytes;
        if (newBytes > PATCH_SHARE * size) return 'most of its bytes differ';
        if (removedBytes > size) return MOSTLY_UNUSED;
      }
      const changes = {
        ...noChanges(recipe),
        rows: () => sorter.sorted(),
        remove,
        metadata: await file.metadata(),
        fileNamed: (name: string) => rowIn(file, fileKeyOfName(name)),
      };
      const patched = await withPatch(table, changes, job, async (planned) => {
        const { modified, bytesSent, deadBytes } = planned.report;
        if (modified && bytesSent > PATCH_SHARE * size) return 'a patch would be about as large';
        if (modified && deadBytes > size) return MOSTLY_UNUSED;
        return commitPatch(transaction, table, planned, 'replacement');
      });
      return patched ?? 'most of it, or its indexes and search, would be written again';
    });
  } catch (error) {
    if (!(error instanceof CorruptArchiveError)) throw error;
    // Either side of the comparison may be the damaged one.
    await checkSound(file, job);
    return 'the live object is damaged, or no archive';
  } finally {
    sorter.close();
  }
}
