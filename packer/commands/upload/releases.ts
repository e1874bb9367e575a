// The three ways in which a local archive can go into a bucket: whole, as its files and a head, or as a patch.
import { tmpdir } from 'node:os';
import { CorruptArchiveError } from '../../../shared/errors.ts';
import { type HeadFile, idOf } from '../../../shared/format/head.ts';
import type { EncodedKey } from '../../../shared/key.ts';
import { inParallel } from '../../../shared/parallel.ts';
import type { OpenHead } from '../../../shared/sources/source.ts';
import type { Table } from '../../../shared/table/table.ts';
import type { Job } from '../../job.ts';
import { headBytes, idOfBytes } from '../../publish/parts-folder.ts';
import type { Publisher, Release } from '../../publish/publisher.ts';
import type { Version } from '../../publish/versions.ts';
import { wholeOf } from '../../rows/place.ts';
import { Sorter } from '../../rows/sorter.ts';
import { contentIn } from '../../stores/store.ts';
import { differences } from '../diff.ts';
import { type PatchReport, releaseOf, withPatch } from '../update/apply.ts';

/** A patch is sent only if it is under this share of the file. Near that, a whole file is as cheap, and leaves nothing dead. */
const PATCH_SHARE = 0.5;

/** Sends the files that the live head doesn't have already, and gives the head. */
export async function splitRelease(
  publisher: Publisher,
  live: Version | undefined,
  file: Table,
  job: Job,
): Promise<Release> {
  const head = file.tail.head as OpenHead;
  const { parts } = publisher;
  const liveHead =
    live && (await publisher.withTable(live, async ({ tail }) => tail.head).catch(ifNoArchive));
  const known = new Map(
    (liveHead?.folder === parts.folder ? liveHead.files : []).map((one) => [idOf(one), one]),
  );
  job.begin('uploading');
  const files = await inParallel([...head.files.entries()], async ([i, one]): Promise<HeadFile> => {
    const found = known.get(idOf(one));
    return found?.length === one.length
      ? found
      : parts.put(await file.source.read(head.starts[i], one.length, file.tail));
  });
  const bytes = await headBytes({ ...head, folder: parts.folder, files });
  return { version: idOfBytes(bytes), content: contentIn(bytes), isEmpty: head.keyCount === 0, isHead: true };
}

/** Gives the patch that makes the live archive equal to `file`, or the reason to send the file whole. */
export async function patchRelease(
  publisher: Publisher,
  live: Version | undefined,
  file: Table,
  job: Job,
): Promise<{ report: PatchReport; release: Release | undefined } | string> {
  if (!live) return 'the bucket has no archive to patch';
  const sorter = new Sorter(tmpdir());
  const patched = publisher.withTable(live, async (table) => {
    if (!table.info.paged) return 'the live archive has no pages';
    if (table.tail.head && table.tail.head.folder !== publisher.parts.folder)
      return "the live head is another archive's";
    const remove = new Set<EncodedKey>();
    for await (const { key, json } of differences(table, file, job)) {
      if (json) sorter.add(key, json, wholeOf(file.source.name));
      else remove.add(key);
      if (sorter.count + remove.size > PATCH_SHARE * file.info.keyCount) return 'most keys differ';
    }
    const changes = { rows: () => sorter.sorted(), remove, metadata: await file.metadata() };
    return withPatch(table, changes, job, async (planned) => {
      const { report } = planned;
      if (!report.modified) return { report, release: undefined };
      if (report.bytesSent > PATCH_SHARE * file.info.size) return 'a patch would be about as large';
      if (report.deadBytes > file.info.size)
        return 'earlier patches have left most of the live archive unused';
      return { report, release: await releaseOf(publisher, live, table, planned) };
    });
  });
  return (
    (await patched.catch(ifNoArchive).finally(() => sorter.close())) ??
    'the live object is damaged, or no archive'
  );
}

function ifNoArchive(error: unknown): undefined {
  if (error instanceof CorruptArchiveError) return undefined;
  throw error;
}
