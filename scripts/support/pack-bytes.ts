import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { withTemporaryFolder } from '../../packer/files.ts';
import { type PackInput, type PackOptions, pack } from '../../packer/pack.ts';

export function packBytes(input: PackInput, options?: PackOptions): Promise<Buffer> {
  return withTemporaryFolder(async (folder) =>
    readFileSync((await pack(input, join(folder, 'a.pds'), options)).output),
  );
}
