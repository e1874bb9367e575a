// Ends `pack` and `PDS.save`: writes the archive beside its output, and commits it.

import { TAIL_BYTES } from '../../shared/format/footer.ts';
import type { SearchNote } from '../../shared/format/search-note.ts';
import { compact } from '../../shared/json/text.ts';
import { AppendFile } from '../files/append-file.ts';
import type { Output } from '../files/output.ts';
import { removingAfter } from '../files/temporary.ts';
import { temporaryPath } from '../files/temporary-names.ts';
import { indexesIn } from '../inputs/records/secondary-index.ts';
import type { Job } from '../job.ts';
import { addAssets, syncAssets } from '../publish/disk/assets.ts';
import { draftOfHead } from '../publish/drafts.ts';
import { diskDestination } from '../publish/location.ts';
import { toSend } from '../publish/payload.ts';
import { publish } from '../publish/publish.ts';
import { wholeOf } from '../rows/place.ts';
import type { IndexContext, SearchPlan } from '../search/build-index.ts';
import { hashOf } from '../stores/content.ts';
import { contentOfFile } from '../writer/head.ts';
import { splitArchive } from '../writer/split.ts';
import type { Writer, WriteSummary } from '../writer/writer.ts';

/** On any failure or abort, what was at `output` stays as it was. An archive over `wholeBytes` is split. */
export function save(
  writer: Writer,
  metadata: Uint8Array,
  output: Output,
  job: Job,
  { wholeBytes = Infinity, search }: { wholeBytes?: number; search?: SearchPlan } = {},
): Promise<WriteSummary> {
  const [path, location, { assetFolder }] = [temporaryPath(output.folder), diskDestination(output), output];
  return removingAfter(path, async () => {
    const file = new AppendFile(path, output.name);
    try {
      const indexes = indexesIn(compact(metadata));
      const note =
        search &&
        (await addSearchIndex(writer, search, {
          skipped: indexes.map(({ folder }) => folder),
          temporaryFolder: output.folder,
          job,
        }));
      // A record has the same picked entry under each of its tags. Stored once, a page of those would lie all over the archive.
      const unshared = indexes.flatMap(({ folder, pick }) => (pick ? [folder] : []));
      const summary = await writer.finish(metadata, file, unshared, note);
      const isWhole = file.size <= wholeBytes;
      if (isWhole) file.sync();
      const sizes = await publish(location, {}, job, async ({ files, commit }) => {
        if (isWhole) {
          // Nothing on disk records a version, so the file isn't hashed.
          const from = toSend({ ...contentOfFile(file, 0, file.size), path });
          await commit({ kind: 'replacement', version: '', size: file.size, files: [], from });
          return {};
        }
        if (assetFolder) files.salt = await saltOf(file);
        const head = await splitArchive(file, files, job);
        const draft = await draftOfHead(head, 'replacement');
        if (assetFolder) await addAssets(location, assetFolder, draft.files);
        await commit(draft);
        return {
          files: head.files.length,
          bytesOut: head.files.reduce((sum, { length }) => sum + length, draft.size),
        };
      });
      if (assetFolder) await syncAssets(location, assetFolder);
      return { ...summary, ...sizes, warnings: [...summary.warnings, ...location.store.warnings] };
    } finally {
      file.close();
    }
  });
}

async function addSearchIndex(writer: Writer, plan: SearchPlan, context: IndexContext): Promise<SearchNote> {
  // Its parsers take a while to load.
  const { buildIndex } = await import('../search/build-index.ts');
  const place = wholeOf('the search index');
  return buildIndex(writer.rows(), plan, (key, json) => writer.add(key, json, place), context);
}

/** The tail has checksums of all the rest. So each build gives the same salt, which no one without the data can find. */
function saltOf(whole: AppendFile): Promise<string> {
  const length = Math.min(TAIL_BYTES, whole.size);
  return hashOf(contentOfFile(whole, whole.size - length, length));
}
