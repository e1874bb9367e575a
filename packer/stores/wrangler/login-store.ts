// An R2 bucket through `wrangler r2 object`, for a user who has a login and no S3 keys.
// That command moves whole objects, so each is downloaded once, and then read from disk.
import { execFile } from 'node:child_process';
import { appendFileSync, writeFileSync } from 'node:fs';
import { promisify, stripVTControlCharacters } from 'node:util';
import { ArchiveNotFoundError, InputError, messageOf, StorageError } from '../../../shared/errors.ts';
import { MiB, tooLarge } from '../../../shared/limits.ts';
import { changed } from '../../../shared/sources/faults.ts';
import { fileNameOf } from '../../../shared/sources/object-names.ts';
import type { Source } from '../../../shared/sources/source.ts';
import { onFile } from '../../files/errors.ts';
import { temporaryFolder } from '../../files/temporary.ts';
import { temporaryPath } from '../../files/temporary-names.ts';
import { CONTENT_TYPE, type Content, hashOf, partsOf, storedContent } from '../content.ts';
import { FileSource } from '../disk/source.ts';
import { R2_KEYS_ADVICE } from '../s3/account.ts';
import type { Store, StoredObject } from '../store.ts';
import { formatTarget, type Target } from '../target.ts';
import { findWrangler } from './find.ts';

const MAX_BYTES = 300 * MiB;
/** wrangler puts a key into a URL as it stands, where these would end it or be read as something else. */
const UNSAFE_IN_URL = /[#?%\\\t\r\n]|[\0- ]$/;

interface Download {
  object: StoredObject;
  content: Content;
}

export class LoginStore implements Store {
  readonly place = 'remote, through wrangler';
  readonly warnings: string[] = [];
  readonly has = { metadata: false, listing: false, conditions: false };
  readonly #target: Target;
  readonly #flags: string[];
  readonly #signal: AbortSignal | undefined;
  readonly #bin: string;
  readonly #folder: { path: string; remove(): void };
  readonly #downloads = new Map<string, Promise<Download | undefined>>();

  constructor(target: Target, jurisdiction?: string, signal?: AbortSignal) {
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
    this.#signal = signal;
    this.#bin = wrangler.bin;
    this.#folder = temporaryFolder();
  }

  source(key: string): Source {
    const name = formatTarget(this.#target, key);
    return {
      name,
      tail: async (length) => {
        const found = await this.#download(key);
        if (!found) throw new ArchiveNotFoundError(`${name} doesn't exist`);
        const { size, etag: tag } = found.object;
        const start = Math.max(size - length, 0);
        return { size, tag, bytes: await found.content.read(start, size - start), fileName: fileNameOf(key) };
      },
      read: async (offset, length, pin) => {
        if (pin.file) throw new InputError(`to read the files of ${name}, ${R2_KEYS_ADVICE}`);
        const found = await this.#download(key);
        if (found?.object.etag !== pin.tag) throw changed(name);
        return found.content.read(offset, length);
      },
    };
  }

  async head(key: string): Promise<StoredObject | undefined> {
    return (await this.#download(key))?.object;
  }

  async list(): Promise<never> {
    throw new InputError(`a wrangler login can't list a bucket; ${R2_KEYS_ADVICE}`);
  }

  async put(key: string, content: Content): Promise<void> {
    if (content.size > MAX_BYTES)
      throw tooLarge(
        'for an upload through wrangler, the file',
        content.size,
        MAX_BYTES,
        `use S3 keys: ${R2_KEYS_ADVICE}`,
      );
    const path = temporaryPath(this.#folder.path);
    onFile('write', path, () => writeFileSync(path, ''));
    for await (const part of partsOf(content)) onFile('write', path, () => appendFileSync(path, part));
    this.#downloads.delete(key);
    await this.#run('put', key, '--file', path, '--content-type', CONTENT_TYPE);
    if ((await this.head(key))?.etag !== (await hashOf(content)))
      this.warnings.push(
        `wrangler took the file, but ${formatTarget(this.#target, key)} read back as other bytes. It can give an old copy just after a write, so look again in a minute, and make sure that nothing else publishes it`,
      );
  }

  copy(from: StoredObject, to: string): Promise<void> {
    return this.put(to, storedContent(this.source(from.key), from));
  }

  async delete(key: string): Promise<void> {
    this.#downloads.delete(key);
    await this.#run('delete', key);
  }

  async close(): Promise<void> {
    this.#folder.remove();
  }

  #download(key: string): Promise<Download | undefined> {
    const download = this.#downloads.get(key) ?? this.#fetch(key);
    this.#downloads.set(key, download);
    return download;
  }

  async #fetch(key: string): Promise<Download | undefined> {
    const path = temporaryPath(this.#folder.path);
    try {
      await this.#run('get', key, '--file', path);
    } catch (error) {
      if (/key does not exist/i.test(messageOf(error))) return undefined;
      throw error;
    }
    const file = new FileSource(path);
    const { size, tag } = await file.tail(0);
    file.close();
    // A source whose tail isn't read keeps no descriptor open.
    const content = storedContent(new FileSource(path), { etag: tag, size });
    return { content, object: { key, size, modified: 0, etag: await hashOf(content), metadata: {} } };
  }

  async #run(verb: 'put' | 'get' | 'delete', key: string, ...flags: string[]): Promise<void> {
    const signal = this.#signal;
    const args = ['r2', 'object', verb, `${this.#target.bucket}/${key}`, ...flags, ...this.#flags];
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
