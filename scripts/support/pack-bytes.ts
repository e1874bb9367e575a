import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { link } from '../../packer/commands/link/link.ts';
import { type PackOptions, pack } from '../../packer/commands/pack/pack.ts';
import { withTemporaryFolder } from '../../packer/files/temporary.ts';
import type { PackInput } from '../../packer/inputs/read-all.ts';

/** A split archive's files by their paths. The head is `a.pds`. */
export function packSplit(input: PackInput, options?: PackOptions): Promise<Map<string, Buffer>> {
  return withTemporaryFolder(async (folder) => {
    await pack(input, join(folder, 'a.pds'), { ...options, split: true });
    return filesOfHeadIn(folder);
  });
}

export function packBytes(input: PackInput, options?: PackOptions): Promise<Buffer> {
  return withTemporaryFolder(async (folder) =>
    readFileSync((await pack(input, join(folder, 'a.pds'), options)).output),
  );
}

/** A linked archive's files by their paths, with one shard for each input. The head is `a.pds`. */
export function packLinked(inputs: PackInput[], options?: PackOptions): Promise<Map<string, Buffer>> {
  return withTemporaryFolder(async (folder) => {
    const shards = await Promise.all(
      inputs.map((input, i) => pack(input, join(folder, `${i}.pds`), options)),
    );
    await link(
      shards.map(({ output }) => output),
      join(folder, 'a.pds'),
    );
    return filesOfHeadIn(folder);
  });
}

function filesOfHeadIn(folder: string): Map<string, Buffer> {
  const paths = ['a.pds', ...readdirSync(join(folder, 'a.pds.parts')).map((name) => `a.pds.parts/${name}`)];
  return new Map(paths.map((path) => [path, readFileSync(join(folder, path))]));
}
