// Columns 1, search 3 and files 1, as release 0.6 stored them. The records have had an update.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openArchive } from '../../packer/index.ts';
import { pds } from '../support/cli.ts';
import { ROOT } from '../support/files.ts';

const FOLDER = join(ROOT, 'test/golden/rows');

test.each(Object.entries(JSON.parse(readFileSync(join(FOLDER, 'answers.json'), 'utf8'))))(
  '%s answers as it did',
  async (name, { options, calls, files = {} }) => {
    await using archive = await openArchive(join(FOLDER, name), options);
    for (const [method, args, answer] of calls)
      expect(await archive[method](...args), JSON.stringify(args)).toMatchObject(answer);
    for (const [path, text] of Object.entries(files))
      expect(await (await archive.serveFile(new Request(`http://site${path}`))).text()).toBe(text);
    expect((await pds(['verify', join(FOLDER, name)])).status).toBe(0);
  },
);
