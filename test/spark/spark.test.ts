// The Spark job, with two executor processes, into Miniflare's S3.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { users } from '../../scripts/support/data.ts';
import { PDS_COMMAND, SPARK_JOB, sparkSubmit } from '../../scripts/support/spark.ts';
import { S3_KEYS, startWorker } from '../../scripts/support/workerd.ts';
import { pds, run } from '../support/cli.ts';
import { folderOf } from '../support/files.ts';

const worker = await startWorker({ vars: { PDS_REVALIDATE: '0' } });
afterAll(() => worker[Symbol.asyncDispose]());
const env = {
  AWS_ENDPOINT_URL: worker.s3Endpoint,
  AWS_ACCESS_KEY_ID: S3_KEYS.accessKeyId,
  AWS_SECRET_ACCESS_KEY: S3_KEYS.secretAccessKey,
};
const textAt = async (path) => (await fetch(worker.url + path)).text();
const SLOW = { timeout: 600_000 };

const PARQUET = `
import datetime as dt, decimal, pyarrow as pa, pyarrow.parquet as pq
n = 3000
pq.write_table(pa.table({
  "group": ["p"] * n,
  "id": [9007199254740993 + i for i in range(n)],
  "price": pa.array([decimal.Decimal("12345678901234567.890")] * n, pa.decimal128(30, 3)),
  "at": pa.array([dt.datetime(2026, 3, 1, 12, 0, 0, 123456)] * n, pa.timestamp("us", "UTC")),
  "local": pa.array([dt.datetime(2026, 3, 1, 12)] * n, pa.timestamp("us")),
  "day": [dt.date(2026, 3, 1)] * n,
  "raw": [b"\\xff"] * n,
  "note": pa.array([None] * n, pa.string()),
  "more": [{"tags": ["é", None]}] * n,
}), "a.parquet")`;

/** The first task to have staged its shard is killed before it can say so. */
const KILLING = `
${PDS_COMMAND} "$@" || exit
if [ "$1" = stage ] && mkdir "$(dirname "$0")/killed" 2>/dev/null; then kill -9 $PPID; fi`;

test('Parquet, CSV and JSON Lines become one archive, while a task is killed', SLOW, async () => {
  const awkward = ['"a-b"', '"a/b"', '"a"', '"\\ud800"', '"😀"', '"\uffff"', '1.50', '1e3', '""'];
  const lines = [
    ...Array.from(users(20_000), ({ json }) => `{"group":"u",${json.slice(1)}`),
    ...awkward.map((id) => `{"group": "w", "id": ${id}, "n": 12345678901234567890.10, "none": null}`),
  ];
  const cwd = folderOf({
    'a.jsonl': lines.join('\n'),
    'a.csv': 'group,id,text\nc,007,"x ""y""\nz"\nc,8,\n',
    'killing.sh': KILLING,
  });
  await run('python', ['-c', PARQUET], { cwd });
  const flags = [
    '-o',
    'r2://archives/a.pds',
    '--key',
    'group,id',
    '--shards',
    '4',
    '--pds',
    `sh "${cwd}/killing.sh"`,
  ];
  const done = await sparkSubmit([SPARK_JOB, 'a.parquet', 'a.jsonl', 'a.csv', ...flags], cwd, env);
  expect(done.stdout, done.stderr).toContain('23,011 keys in 4 shards');
  expect(existsSync(join(cwd, 'killed'))).toBe(true);

  expect(await textAt('/a/p/9007199254740993')).toBe(
    '{"group":"p","id":9007199254740993,"price":12345678901234567.890,"at":"2026-03-01T12:00:00.123456Z","local":"2026-03-01T12:00:00.000000","day":"2026-03-01","raw":"/w==","note":null,"more":{"tags":["é",null]}}',
  );
  await pds(['pack', 'a.jsonl', 'a.csv', '--key', 'group,id', '-o', 'one.pds'], { cwd });
  const differences = (await pds(['diff', 'one.pds', 'r2://archives/a.pds'], { cwd, env })).stdout.split(
    '\n',
  );
  expect(differences.filter((line) => /^[-~+]/.test(line) && !line.startsWith('+ p/'))).toEqual([]);
  expect(differences.filter((line) => line.startsWith('+ p/'))).toHaveLength(3000);
});

test('with --dense, the archive is dense', SLOW, async () => {
  const cwd = folderOf({ 'a.jsonl': Array.from(users(3000), ({ json }) => json).join('\n') });
  const flags = [
    '-o',
    'r2://archives/d.pds',
    '--key',
    'id',
    '--shards',
    '2',
    '--dense',
    '--pds',
    PDS_COMMAND,
  ];
  const done = await sparkSubmit([SPARK_JOB, 'a.jsonl', ...flags], cwd, env);
  expect(JSON.parse(await textAt('/d?info')), done.stderr).toMatchObject({
    dense: true,
    shards: 2,
    keyCount: 3000,
  });
  expect(JSON.parse(await textAt('/d/2999')).id).toBe(2999);
});

test("a failed task fails the job with pds's message, and nothing goes live", SLOW, async () => {
  const cwd = folderOf({ 'a.jsonl': '{"id":1}\n{"id":2}\n{"id":1}\n' });
  const flags = ['-o', 'r2://archives/b.pds', '--key', 'id', '--pds', PDS_COMMAND];
  const { ok, stdout, stderr } = await sparkSubmit([SPARK_JOB, 'a.jsonl', ...flags], cwd, env);
  expect([ok, stdout + stderr]).toEqual([false, expect.stringMatching(/^pds: the key 1 is given twice/m)]);
  expect(JSON.parse(await textAt('/b/2')).code).toBe('archive_not_found');
});

test('folders of parts lose no column, and a table that Spark would misread is refused', SLOW, async () => {
  const job = `
import pyarrow as pa, pyarrow.parquet as pq
from pds_spark import read_lines
from pyspark.sql import SparkSession
pq.write_table(pa.table({"id": [1]}), "p.parquet/1.parquet")
pq.write_table(pa.table({"id": [2], "more": ["x"]}), "p.parquet/2.parquet")
spark = SparkSession.builder.getOrCreate()
for path in ["p.parquet", "z.csv", "e.jsonl", "swapped.csv", "legacy.csv"]:
    try:
        print(path, *sorted(row[0] for row in read_lines(spark, path).collect()))
    except Exception as error:
        print(path, "refused", *(words for words in ["does not conform", "not UTF-8"] if words in str(error)))`;
  const cwd = folderOf({
    'job.py': job,
    'p.parquet/_SUCCESS': '',
    'z.csv/zip=01234/1.csv': 'id\n1\n',
    'e.jsonl/day=1/1.jsonl': '{"id":1}\n',
    'swapped.csv/1.csv': 'id,name\n1,a\n',
    'swapped.csv/2.csv': 'name,id\nb,2\n',
    'legacy.csv': Buffer.from('id\nMüller\n', 'latin1'),
  });
  const { stdout, stderr } = await sparkSubmit(['--py-files', SPARK_JOB, 'job.py'], cwd);
  expect(stdout.match(/^\w+\.(parquet|csv|jsonl) .*/gm), stderr).toEqual([
    'p.parquet {"id":1,"more":null} {"id":2,"more":"x"}',
    'z.csv {"id":"1","zip":"01234"}',
    'e.jsonl {"id":1}',
    'swapped.csv refused does not conform',
    'legacy.csv refused not UTF-8',
  ]);
});

test("write_pds works inside a user's own job", SLOW, async () => {
  const job = `
from pds_spark import write_pds
from pyspark.sql import SparkSession
squares = SparkSession.builder.getOrCreate().range(100).selectExpr("id", "id * id AS square")
print(write_pds(squares, "r2://archives/c.pds", key=["id:pad3"], value="square", pds=${JSON.stringify(PDS_COMMAND)})["keys"])`;
  const cwd = folderOf({ 'job.py': job });
  const { stdout, stderr } = await sparkSubmit(
    ['--py-files', join(dirname(SPARK_JOB), 'pds_spark.py'), 'job.py'],
    cwd,
    env,
  );
  expect([stdout, await textAt('/c/012')], stderr).toEqual([expect.stringMatching(/^100$/m), '144']);
});
