// Ends every write of a whole archive: derives what the recipe names, writes the archive beside its output, and commits it.

import { columnsIn } from '../../shared/format/column-settings.ts';
import { TAIL_BYTES } from '../../shared/format/footer.ts';
import { folderOf, isIndex } from '../../shared/format/manifest.ts';
import { searchIn } from '../../shared/format/search-settings.ts';
import type { DeriveContext, EachRecord } from '../derived/derivation.ts';
import { deriveAll } from '../derived/derive-all.ts';
import { rethrowForIndexes } from '../derived/index/entries.ts';
import { AppendFile } from '../files/append-file.ts';
import type { Output } from '../files/output.ts';
import { removingAfter } from '../files/temporary.ts';
import { temporaryPath } from '../files/temporary-names.ts';
import { takeEach } from '../job.ts';
import { addAssets, syncAssets } from '../publish/disk/assets.ts';
import { draftOfHead } from '../publish/drafts.ts';
import { diskDestination } from '../publish/location.ts';
import { toSend } from '../publish/payload.ts';
import { publish } from '../publish/publish.ts';
import type { Recipe } from '../recipe/recipe.ts';
import { hashOf } from '../stores/content.ts';
import { contentOfFile } from '../writer/head.ts';
import { splitArchive } from '../writer/split.ts';
import type { Writer, WriteSummary } from '../writer/writer.ts';

export interface SaveContext extends Omit<DeriveContext, 'temporaryFolder'> {
  /** The records, if the writer gets each only as this gives it. */
  records?: EachRecord;
}

/** On any failure or abort, what was at `output` stays as it was. `owner` ends the names of its files among the assets. */
export function save(
  writer: Writer,
  metadata: Uint8Array,
  output: Output,
  recipe: Recipe,
  context: SaveContext,
  owner = '',
): Promise<WriteSummary> {
  const [path, location, { assetFolder }] = [temporaryPath(output.folder), diskDestination(output), output];
  const [{ job }, { wholeBytes, dense }] = [context, writer.settings];
  return removingAfter(path, async () => {
    const file = new AppendFile(path, output.name);
    try {
      const { manifest, warnings } = await deriveAll(
        context.records ?? ((take) => takeEach(writer.rows(), take)),
        recipe,
        (key, json) => writer.addDerived(key, json),
        { ...context, temporaryFolder: output.folder, isDense: dense },
      );
      // A record has the same picked entry under each of its tags. Stored once, a page of those would lie all over the archive.
      const unshared = recipe.derived.filter((spec) => isIndex(spec) && spec.settings.pick).map(folderOf);
      const summary = await writer.finish(metadata, file, unshared, manifest);
      const searchable = searchIn(manifest)?.records;
      const isWhole = file.size <= wholeBytes;
      if (isWhole) file.sync();
      // A pack has seen to an empty input already, and `PDS` saves what it is told to.
      const sizes = await publish(location, { allow: 'empty' }, job, async ({ files, commit }) => {
        if (isWhole) {
          // Nothing on disk records a version, so the file isn't hashed.
          const from = toSend({ ...contentOfFile(file, 0, file.size), path });
          await commit({ kind: 'replacement', version: '', size: file.size, files: [], from });
          return {};
        }
        if (assetFolder) files.salt = (await saltOf(file)) + owner;
        const head = await splitArchive(file, files, job, Boolean(assetFolder && columnsIn(manifest)));
        const draft = await draftOfHead(head, 'replacement');
        if (assetFolder) await addAssets(location, assetFolder, draft.files);
        await commit(draft);
        return {
          files: head.files.length,
          bytesOut: head.files.reduce((sum, { length }) => sum + length, draft.size),
        };
      });
      if (assetFolder) await syncAssets(location, assetFolder);
      return {
        ...summary,
        ...sizes,
        ...(searchable !== undefined && { searchable }),
        warnings: [...warnings, ...summary.warnings, ...location.store.warnings],
      };
    } catch (error) {
      return rethrowForIndexes(error, recipe.derived);
    } finally {
      file.close();
    }
  });
}

/** The tail has checksums of all the rest. So each build gives the same salt, which no one without the data can find. */
function saltOf(whole: AppendFile): Promise<string> {
  const length = Math.min(TAIL_BYTES, whole.size);
  return hashOf(contentOfFile(whole, whole.size - length, length));
}
