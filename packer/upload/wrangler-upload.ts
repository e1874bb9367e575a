// Publishes with a wrangler login in place of S3 keys.
import { execFile } from 'node:child_process';
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify, stripVTControlCharacters } from 'node:util';
import { InputError, messageOf, StorageError } from '../../shared/errors.ts';
import { MiB, tooLarge } from '../../shared/limits.ts';
import { onFile, withTemporaryFolder } from '../files.ts';
import type { Job } from '../job.ts';
import { withView } from '../open.ts';
import { CONTENT_TYPE, type Content, partsOf } from './bucket.ts';
import { formatTarget, R2_KEYS_ADVICE, type Target } from './target.ts';
import { contentOf, versionOf } from './versions.ts';
import { findWrangler } from './wrangler.ts';

const MAX_WRANGLER_BYTES = 300 * MiB;

export const WRANGLER_NOTE = `with no S3 keys, this went through wrangler, which sends the file even if it is unchanged and records no version; files over 300 MiB and --keep need keys: ${R2_KEYS_ADVICE}`;

export async function uploadWithWrangler(
  content: Content,
  version: string,
  target: Target,
  jurisdiction: string | undefined,
  job: Job,
): Promise<void> {
  if (content.size > MAX_WRANGLER_BYTES) {
    throw tooLarge(
      'for an upload through wrangler, the file',
      content.size,
      MAX_WRANGLER_BYTES,
      `use S3 keys: ${R2_KEYS_ADVICE}`,
    );
  }
  const wrangler = findWrangler();
  if (!wrangler)
    throw new InputError(
      `an r2:// upload needs S3 keys (${R2_KEYS_ADVICE}), or wrangler installed and logged in`,
    );
  const name = formatTarget(target, target.key);

  async function run(verb: 'put' | 'get', file: string, ...flags: string[]): Promise<void> {
    const where = [
      `${target.bucket}/${target.key}`,
      '--file',
      file,
      '--remote',
      ...(jurisdiction ? ['--jurisdiction', jurisdiction] : []),
    ];
    try {
      await promisify(execFile)(
        process.execPath,
        [wrangler?.bin ?? '', 'r2', 'object', verb, ...where, ...flags],
        { signal: job.signal },
      );
    } catch (cause) {
      job.signal?.throwIfAborted();
      const said = stripVTControlCharacters((cause as { stderr?: string }).stderr || messageOf(cause)).trim();
      throw new StorageError(
        `wrangler can't ${verb} ${name}; run \`wrangler login\`, or ${R2_KEYS_ADVICE}. It said:\n${said}`,
        { cause },
      );
    }
  }

  await withTemporaryFolder(async (folder) => {
    // A copy, so that what is sent is what was checked, even if the file is repacked meanwhile.
    const [sent, received] = [join(folder, 'sent.pds'), join(folder, 'received.pds')];
    for await (const part of partsOf(content)) onFile('write', sent, () => appendFileSync(sent, part));
    job.begin('uploading');
    await run('put', sent, '--content-type', CONTENT_TYPE);
    // wrangler can't read a range, so reading back means the whole object.
    await run('get', received);
    const found = await withView(received, {}, (view) => versionOf(contentOf(view), job)).catch(
      () => undefined,
    );
    job.signal?.throwIfAborted();
    if (found !== version) throw new StorageError(`${name} doesn't hold the file that was just sent`);
  });
}
