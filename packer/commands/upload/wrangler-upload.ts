// Publishes with a wrangler login in place of S3 keys.
import { execFile } from 'node:child_process';
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify, stripVTControlCharacters } from 'node:util';
import { InputError, messageOf, StorageError } from '../../../shared/errors.ts';
import { MiB, tooLarge } from '../../../shared/limits.ts';
import { onFile } from '../../files/errors.ts';
import { withTemporaryFolder } from '../../files/temporary.ts';
import type { Job } from '../../job.ts';
import { contentOf, hashVersion, keptKeyOf } from '../../publish/versions.ts';
import { withTable } from '../../reader/open.ts';
import { R2_KEYS_ADVICE } from '../../stores/s3/account.ts';
import { CONTENT_TYPE, type Content, partsOf } from '../../stores/store.ts';
import { formatTarget, type Target } from '../../stores/target.ts';
import { findWrangler } from '../../stores/wrangler/find.ts';

const MAX_WRANGLER_BYTES = 300 * MiB;
/** wrangler puts a key into a URL as it stands, where these would end it or be read as something else. */
const UNSAFE_IN_URL = /[#?%\\\t\r\n]|[\0- ]$/;

export const WRANGLER_NOTE = `with no S3 keys, this went through wrangler, which sends the file even if it is unchanged and records no version; files over 300 MiB and --keep need keys: ${R2_KEYS_ADVICE}`;

/** One object, as `wrangler r2 object` can read and write it. */
export class WranglerObject {
  readonly #target: Target;
  readonly #flags: string[];
  readonly #job: Job;
  readonly #bin: string;

  constructor(target: Target, jurisdiction: string | undefined, job: Job) {
    const unsafe = UNSAFE_IN_URL.exec(target.key)?.[0];
    if (unsafe) {
      throw new InputError(
        `wrangler would write ${formatTarget(target, target.key)} under another name, because of its ${JSON.stringify(unsafe)}; rename it, or ${R2_KEYS_ADVICE}`,
      );
    }
    const wrangler = findWrangler();
    if (!wrangler)
      throw new InputError(
        `an r2:// upload needs S3 keys (${R2_KEYS_ADVICE}), or wrangler installed and logged in`,
      );
    this.#target = target;
    this.#flags = ['--remote', ...(jurisdiction ? ['--jurisdiction', jurisdiction] : [])];
    this.#job = job;
    this.#bin = wrangler.bin;
  }

  async upload(content: Content, version: string): Promise<void> {
    if (content.size > MAX_WRANGLER_BYTES)
      throw tooLarge(
        'for an upload through wrangler, the file',
        content.size,
        MAX_WRANGLER_BYTES,
        `use S3 keys: ${R2_KEYS_ADVICE}`,
      );
    const { key } = this.#target;
    await withTemporaryFolder(async (folder) => {
      // A copy, so that what is sent is what was checked, even if the file is repacked meanwhile.
      const [sent, received] = [join(folder, 'sent.pds'), join(folder, 'received.pds')];
      for await (const part of partsOf(content)) onFile('write', sent, () => appendFileSync(sent, part));
      this.#job.begin('uploading');
      await this.#run('put', key, sent);
      // wrangler can't read a range, so reading back means the whole object.
      await this.#run('get', key, received);
      if ((await this.#inspect(received))?.version !== version)
        throw new StorageError(`${formatTarget(this.#target, key)} doesn't hold the file that was just sent`);
    });
  }

  /** Copies the live archive to its kept name, and gives its version. Undefined if it has no keys to lose. */
  keepAsVersion(): Promise<string | undefined> {
    const { key } = this.#target;
    return withTemporaryFolder(async (folder) => {
      const file = join(folder, 'live.pds');
      try {
        await this.#run('get', key, file);
      } catch (error) {
        if (/key does not exist/i.test(messageOf(error))) return undefined;
        throw error;
      }
      const live = await this.#inspect(file);
      if (!live?.keyCount) return undefined;
      await this.#run('put', keptKeyOf(key, live.version), file);
      return live.version;
    });
  }

  /** Undefined if the file is no archive. */
  async #inspect(file: string): Promise<{ version: string; keyCount: number } | undefined> {
    const found = await withTable(file, {}, async (table) => ({
      version: await hashVersion(contentOf(table), this.#job),
      keyCount: table.info.keyCount,
    })).catch(() => undefined);
    this.#job.signal?.throwIfAborted();
    return found;
  }

  async #run(verb: 'put' | 'get', key: string, file: string): Promise<void> {
    const { signal } = this.#job;
    const type = verb === 'put' ? ['--content-type', CONTENT_TYPE] : [];
    const args = [
      'r2',
      'object',
      verb,
      `${this.#target.bucket}/${key}`,
      '--file',
      file,
      ...this.#flags,
      ...type,
    ];
    try {
      await promisify(execFile)(process.execPath, [this.#bin, ...args], { signal });
    } catch (cause) {
      signal?.throwIfAborted();
      const said = stripVTControlCharacters((cause as { stderr?: string }).stderr || messageOf(cause)).trim();
      const login = process.env.CLOUDFLARE_API_TOKEN ? 'CLOUDFLARE_API_TOKEN' : 'its login';
      throw new StorageError(
        `wrangler can't ${verb} ${formatTarget(this.#target, key)} with ${login}; run \`wrangler login\`, or ${R2_KEYS_ADVICE}. It said:\n${said}`,
        { cause },
      );
    }
  }
}
