// The Spark job, into Miniflare's S3 or a folder. The first test and the last have two executor processes.

import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, expect, test } from 'vitest';
import { users } from '../../scripts/support/data.ts';
import { ONE_PROCESS, PDS_COMMAND, SPARK_JOB, sparkSubmit } from '../../scripts/support/spark.ts';
import { S3_KEYS, startWorker } from '../../scripts/support/workerd.ts';
import { pds, run } from '../support/cli.ts';
import { folderOf, ROOT } from '../support/files.ts';
import { textsOf } from '../support/inputs.ts';

const worker = await startWorker({ vars: { PDS_REVALIDATE: '0' } });
afterAll(() => worker[Symbol.asyncDispose]());
// No job here runs for long enough to repay Java's optimising compiler.
const QUICK_JAVA = { JAVA_TOOL_OPTIONS: '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC' };
const env = {
  ...QUICK_JAVA,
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
  const done = await sparkSubmit([SPARK_JOB, 'a.jsonl', ...flags], cwd, env, ONE_PROCESS);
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
  const { ok, stdout, stderr } = await sparkSubmit([SPARK_JOB, 'a.jsonl', ...flags], cwd, env, ONE_PROCESS);
  expect([ok, stdout + stderr]).toEqual([false, expect.stringMatching(/^pds: the key 1 is given twice/m)]);
  expect(JSON.parse(await textAt('/b/2')).code).toBe('archive_not_found');
});

/** Runs the job into a folder, and gives what it said and each key's text. */
async function job(files, args, cwd = folderOf(files)) {
  const output = join(cwd, 'out/a.pds');
  const { ok, stdout, stderr } = await sparkSubmit(
    [SPARK_JOB, ...args, '-o', output, '--pds', PDS_COMMAND],
    cwd,
    QUICK_JAVA,
    ONE_PROCESS,
  );
  const said =
    (stdout + stderr).match(/^pds: .*/gm)?.map((line) => line.replaceAll(`${cwd}/`, '')) ?? stdout + stderr;
  return { said, texts: ok ? await textsOf(output) : undefined };
}

test("folders of parts, untidy tables and Parquet's floats come out as pack gives them", SLOW, async () => {
  const cwd = folderOf({
    'p.parquet/_SUCCESS': '',
    'z.csv/zip=01234/1.csv': 'id\nz\n',
    'swapped.csv/1.csv': 'id,name\ns1,a\n,\n',
    'swapped.csv/2.csv.gz': gzipSync('name;id\r\nb;s2'),
    'pay.csv': 'id,Pay (£)\nl,5\n',
    'wide.tsv': Buffer.from('\ufeffid\tn\r\nw\té\r\n', 'utf16le'),
    'long.csv': `id,n\nlong,"${'x,y\n'.repeat(3e6)}"\n`,
  });
  const parquet = `
import pyarrow as pa, pyarrow.parquet as pq
pq.write_table(pa.table({"id": [12345678.0], "n": [float("nan")], "text": ["NaN"]}), "p.parquet/1.parquet")
pq.write_table(pa.table({"id": [2.5], "deep": [{"a.b": [float("-inf"), None, 1e-7]}], "f": pa.array([1.1], pa.float32())}), "p.parquet/2.parquet")`;
  await run('python', ['-c', parquet], { cwd });
  const { said, texts } = await job(
    {},
    ['p.parquet', 'z.csv', 'swapped.csv', 'pay.csv', 'wide.tsv', 'long.csv', '--key', 'id'],
    cwd,
  );
  expect({ ...texts, long: texts?.long.length }, String(said)).toEqual({
    '12345678.0': '{"id":12345678.0,"n":NaN,"text":"NaN","deep":null,"f":null}',
    2.5: '{"id":2.5,"n":null,"text":null,"deep":{"a.b":[-Infinity,null,1e-07]},"f":1.1}',
    z: '{"id":"z","zip":"01234"}',
    s1: '{"id":"s1","name":"a"}',
    s2: '{"name":"b","id":"s2"}',
    l: '{"id":"l","Pay (£)":"5"}',
    w: '{"id":"w","n":"é"}',
    long: 5 * 3e6 + 20,
  });
  for (const warning of [/NaN/, /p\.parquet\/1\.parquet: "12345678.0".*id:int/])
    expect(said).toContainEqual(expect.stringMatching(warning));
});

test.each([
  [
    'a.tsv',
    'id\tn\n1\t"open\n2\t5"\n',
    /a.tsv:2: .*(--quote none)/,
    { 1: '{"id":"1","n":"\\"open"}', 2: '{"id":"2","n":"5\\""}' },
  ],
  [
    'a.csv',
    'id,n\n1,"say \\"hi\\""\n',
    /a.csv:2: .*(--escape backslash)/,
    { 1: '{"id":"1","n":"say \\"hi\\""}' },
  ],
])(
  "%s stops with the user's file and a flag, which then reads it",
  SLOW,
  async (name, text, advice, texts) => {
    const { said } = await job({ [name]: text }, [name, '--key', 'id']);
    const [, flag] = advice.exec(said.at(-1));
    expect((await job({ [name]: text }, [name, '--key', 'id', ...flag.split(' ')])).texts).toEqual(texts);
  },
);

test("a duplicate key names the user's files, and no flag that the job lacks", SLOW, async () => {
  const { said } = await job({ 'a.csv': 'id\n1\n', 'b.jsonl': '{"id":1}\n' }, [
    'a.csv',
    'b.jsonl',
    '--key',
    'id',
  ]);
  expect(said.at(-1)).toMatch(/^pds: the key 1 is given twice, at (a.csv and b.jsonl|b.jsonl and a.csv)$/);
});

test(
  'every table of the other tests reaches pds as it is, so the job reads it as pack does',
  SLOW,
  async () => {
    const cwd = folderOf({
      'tables.csv/_SUCCESS': '',
      'seen/_': '',
      'copy.sh': 'cp "$2" "$(mktemp -p "$(dirname "$0")/seen")"',
    });
    const tests = ['tables', 'untidy', 'inputs', 'records', 'chunks', 'misread'].map(
      (name) => `test/packer/${name}.test.ts`,
    );
    await run(
      process.execPath,
      ['node_modules/vitest/vitest.mjs', 'run', '--project=node', '--tags-filter=!large', ...tests],
      { cwd: ROOT, env: { TABLES_TO: join(cwd, 'tables.csv') } },
    );
    const code = `
from pds_spark import read_rows
from pyspark.sql import SparkSession
read_rows(SparkSession.builder.getOrCreate(), "tables.csv", "sh ${cwd}/copy.sh", [], []).count()`;
    writeFileSync(join(cwd, 'job.py'), code);
    const { stderr } = await sparkSubmit(['--py-files', SPARK_JOB, 'job.py'], cwd, QUICK_JAVA, ONE_PROCESS);
    const textsIn = (folder) =>
      readdirSync(join(cwd, folder)).map((name) => readFileSync(join(cwd, folder, name), 'latin1'));
    // Spark drops UTF-8's byte-order mark, as pack does, and then a last line feed may be added.
    const [seen, tables] = [new Set(textsIn('seen')), textsIn('tables.csv')];
    const bare = (text) =>
      text.startsWith('\xef\xbb\xbf') ? text.slice(3).replace(/(?<=[^\n])$/, '\n') : text;
    expect(tables.length).toBeGreaterThan(100);
    expect(
      tables.filter((text) => !seen.has(bare(text))),
      stderr,
    ).toEqual([]);
  },
);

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
