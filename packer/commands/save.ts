// Ends `pack` and `PDS.save`: writes the archive beside its output, and commits it.
import { AppendFile, temporaryPath } from '../files/append-file.ts';
import type { Output } from '../files/output.ts';
import { removingAfter } from '../files/temporary.ts';
import type { Job } from '../job.ts';
import { draftOfHead } from '../publish/drafts.ts';
import { publish } from '../publish/publish.ts';
import { onDisk } from '../stores/open.ts';
import { contentOfFile } from '../writer/head.ts';
import { splitArchive } from '../writer/split.ts';
import type { Writer, WriteSummary } from '../writer/writer.ts';

/** On any failure or abort, what was at `output` stays as it was. */
export function save(
  writer: Writer,
  metadata: Uint8Array,
  output: Output,
  job: Job,
  split = false,
): Promise<WriteSummary> {
  const [path, location] = [temporaryPath(output.folder), onDisk(output)];
  return removingAfter(path, async () => {
    const file = split ? AppendFile.scratch(output.folder) : new AppendFile(path, output.name);
    try {
      const summary = await writer.finish(metadata, file);
      if (!split) file.sync();
      const sizes = await publish(location, {}, job, async ({ files, commit }) => {
        if (!split) {
          // Nothing on disk records a version, so the file isn't hashed.
          const from = { ...contentOfFile(file, 0, file.size), path };
          await commit({ kind: 'replacement', version: '', size: file.size, files: [], from });
          return {};
        }
        const head = await splitArchive(file, files, job);
        const draft = await draftOfHead(head, 'replacement');
        await commit(draft);
        return {
          files: head.files.length,
          bytesOut: head.files.reduce((sum, { length }) => sum + length, draft.size),
        };
      });
      return { ...summary, ...sizes, warnings: [...summary.warnings, ...location.store.warnings] };
    } finally {
      file.close();
    }
  });
}
