// The images and linked files that an archive holds, as derived data: it has a file for just as long as a record has its name.

import { fromUtf8 } from '../../../shared/bytes.ts';
import type { EncodedKey } from '../../../shared/key.ts';
import { fileKeyOfName, fileNamesIn, usesKeyOfName } from '../../../shared/pages/files.ts';
import type { Table } from '../../../shared/table/table.ts';
import { bufferOf } from '../../rows/batch.ts';
import { type Derivation, jsonBytesOf } from '../derivation.ts';

export function filesDerivation(): Derivation<string[]> {
  return {
    isNumbered: false,
    itemOf(record) {
      const names = fileNamesIn(bufferOf(record.value()).toString('latin1'));
      return names.length > 0 ? names : undefined;
    },
    async start({ earlier, fileNamed, eachSource, sink, job }) {
      /** How many more records use each file than before. */
      const changes = new Map<string, number>();
      const count = (names: string[] = [], step: number): void => {
        for (const name of names) changes.set(name, (changes.get(name) ?? 0) + step);
      };
      return {
        add({ item, before }) {
          count(item, 1);
          count(before, -1);
          return 0;
        },
        async finish() {
          const missing = new Map<string, number>();
          const write = (name: string, uses: number, file: Uint8Array | undefined): void => {
            sink(usesKeyOfName(name), uses > 0 ? jsonBytesOf(uses) : new Uint8Array());
            if (file || uses <= 0) sink(fileKeyOfName(name), file ?? new Uint8Array());
          };
          for (const [name, change] of changes) {
            const known = earlier && (await rowIn(earlier.table, usesKeyOfName(name)));
            const file = known || change <= 0 ? undefined : await fileNamed?.(name);
            if (known || file) write(name, change + (known ? Number(fromUtf8(known)) : 0), file);
            else if (!earlier) missing.set(name, change);
            await job.advance(0);
          }
          // What no source has is only text that looks like such a name.
          await eachSource(async (table) => {
            for (const [name, uses] of missing) {
              const file = await rowIn(table, fileKeyOfName(name));
              if (file && missing.delete(name)) write(name, uses, file);
            }
          });
          return {};
        },
        close() {},
      };
    },
  };
}

export async function rowIn(table: Table, key: EncodedKey): Promise<Uint8Array | undefined> {
  const row = await table.unhidden().read(key);
  return typeof row === 'string' ? undefined : row.bytes;
}
