// Verifies a linked archive: each shard as any archive, and that the head tells the truth about it.
import { CorruptArchiveError } from '../../../shared/errors.ts';
import type { ShardedTable, Table } from '../../../shared/table/table.ts';
import { describeShard } from '../../writer/shards.ts';
import { MAX_NAMED_PROBLEMS, type VerifyReport } from './report.ts';

export async function verifyShards(
  table: ShardedTable,
  verify: (shard: Table) => Promise<VerifyReport>,
): Promise<VerifyReport> {
  const report: VerifyReport = { ok: true, keys: 0, problemCount: 0, problems: [], warnings: [] };
  const add = (subject: string, problems: string[], count = problems.length): void => {
    report.problemCount += count;
    const room = MAX_NAMED_PROBLEMS - report.problems.length;
    report.problems.push(...problems.slice(0, room).map((problem) => `${subject}: ${problem}`));
  };
  const damage =
    (subject: string) =>
    (error: unknown): void => {
      if (!(error instanceof CorruptArchiveError)) throw error;
      add(subject, [error.message]);
    };
  await table.metadata().catch(damage('the head'));
  for (const shard of table.links.shards) {
    const subject = `the shard ${shard.files[0].name}`;
    const check = async (): Promise<void> => {
      const own = await table.open(shard);
      const { keys, problems, problemCount, warnings } = await verify(own);
      report.keys += keys;
      report.warnings.push(...warnings);
      add(subject, problems, problemCount);
      const found = await describeShard(own, shard.files);
      if ((['first', 'last', 'keyCount'] as const).some((field) => found[field] !== shard[field]))
        add(subject, ['its keys are not those that the head lists']);
    };
    await check().catch(damage(subject));
  }
  return { ...report, ok: report.problemCount === 0 };
}
