// Each job beside its nearest peer or limit, as lines for a shell in the folder of the orders.
import { join } from 'node:path';
import { shellWord } from '../../../shared/shell.ts';
import { ROOT } from '../../support/workerd.ts';

export interface Job {
  name: string;
  ours: string;
  peer: [name: string, command: string];
  /** It runs before each round, and isn't timed. */
  before?: string;
}

/** A program that prints the seconds that `timed` takes, after `setUp`. */
function inNode(setUp: string, timed: string): string {
  const code = `import * as pds from '${join(ROOT, 'dist/packer/index.js')}'; import * as fs from 'node:fs'; import * as zlib from 'node:zlib';
    import { DatabaseSync } from 'node:sqlite';
    const lines = fs.readFileSync('orders.jsonl', 'utf8').trim().split('\\n'); const orders = lines.map((line) => JSON.parse(line)); ${setUp};
    const started = performance.now(); ${timed}; console.log('seconds', (performance.now() - started) / 1000);`;
  return `node --no-warnings --input-type=module --eval ${shellWord(code.replaceAll('\n', ' '))}`;
}

const parsing = (code: string): Job['peer'] => [
  '`JSON.parse`',
  `node --eval "const text = (name) => fs.readFileSync(name, 'utf8'); ${code}"`,
];
const pack = (input: string, output = 'out.pds'): string => `pds pack ${input} --dense -o ${output}`;
const [RECORDS, ID] = ['orders.jsonl --key id', '"$(cat key.txt)"'];
const importing = (more = '', file = 'out.db'): string =>
  `rm -f ${file}; sqlite3 ${file} '.import --csv --schema temp orders.csv given' 'create table t (id text primary key, city, state, total real, placed, note); insert into t select * from given order by id; ${more}'`;
const TEXT_INDEX =
  'create virtual table s using fts5(city, note, content = t); insert into s (s) values ("rebuild")';
const folder = (name: string, input: string, flag = ''): Job => ({
  name: `pack a folder of ${name}`,
  ours: pack(`${input} ${flag}`),
  peer: ['`tar` and `zstd`', `tar -cf - ${input} | zstd -qfo out.zst`],
});
const PACKING: Job['peer'] = ['`pack`', pack(RECORDS)];
const building = (name: string, config: string): Job => ({
  name,
  before: 'rm -rf .pds',
  ours: `pds build --config ${config}.config.js`,
  peer: PACKING,
});
const UNPACKING: Job['peer'] = ['`zstd -d`', 'zstd -dc orders.zst > /dev/null'];
const STARTING: Job['peer'] = ["Node's start", 'node --eval 0'];
const SENDING: Job['peer'] = [
  '`pack` and `upload`',
  `${pack(RECORDS)} && pds upload out.pds r2://archives/$RANDOM$RANDOM.pds --endpoint $ENDPOINT`,
];
const RESET = 'pds upload orders.pds r2://archives/live.pds --endpoint $ENDPOINT';
const updating = (name: string, input: string): Job => ({
  name,
  before: RESET,
  ours: `pds update r2://archives/live.pds ${input} --endpoint $ENDPOINT`,
  peer: SENDING,
});
const SOME = 'const some = orders.slice(0, 20000)';

const SCHEMA =
  'z.object({ id: z.string(), city: z.string(), state: z.string(), total: z.number(), placed: z.iso.datetime(), note: z.string() })';
const configWith = (options: string): string =>
  `${options.includes('z.') ? "import { z } from 'zod'; " : ''}export default { archives: { orders: { input: 'orders.jsonl', key: 'id', ${options} } } };`;
export const FILES = {
  'wrangler.json': '{ "r2_buckets": [{ "binding": "BUCKET", "bucket_name": "archives" }] }',
  'bare.config.js': configWith(''),
  'schema.config.js': configWith(`schema: ${SCHEMA}`),
  'both.config.js': configWith(
    `schema: ${SCHEMA}, transform: ({ key, value }) => ({ key, value: { ...value, cents: Math.round(100 * value.total) } })`,
  ),
  'publish.config.js': configWith(
    "input: ['orders.jsonl', 'ten.jsonl'], onDuplicate: 'last', publish: { to: 'r2://archives/live.pds', endpoint: process.env.ENDPOINT }",
  ),
};

export const SET_UP = [
  pack(RECORDS, 'orders.pds'),
  pack(`${RECORDS} --find state,total,city --search city,note`, 'all.pds'),
  pack('orders.jsonl many.jsonl --key id --on-duplicate last', 'changed.pds'),
  pack('site --files', 'site.pds'),
  'tar -cf - site | zstd -qfo site.tar.zst',
  'zstd -qf orders.jsonl -o orders.zst',
  importing('', 'orders.db'),
];

export const JOBS: Job[] = [
  {
    name: 'pack JSON Lines',
    ours: pack(RECORDS),
    peer: parsing("text('orders.jsonl').trim().split('\\n').map((line) => JSON.parse(line))"),
  },
  { name: 'pack them from gzip', ours: pack('orders.jsonl.gz --key id'), peer: PACKING },
  {
    name: 'pack a JSON array',
    ours: pack('orders.json --key id'),
    peer: parsing("JSON.parse(text('orders.json'))"),
  },
  { name: 'pack a JSON object', ours: pack('object.json'), peer: parsing("JSON.parse(text('object.json'))") },
  {
    name: 'pack an export of KV',
    ours: pack('kv.json --format kv'),
    peer: parsing("JSON.parse(text('kv.json')).map(({ value }) => JSON.parse(value))"),
  },
  {
    name: 'pack CSV with quotes',
    ours: pack('orders.csv --key id --numbers total'),
    peer: ['SQLite', importing()],
  },
  folder('JSON', 'json'),
  folder('YAML', 'yaml', '--content'),
  folder('TOML', 'toml', '--content'),
  folder('Markdown', 'pages', '--content'),
  folder('HTML', 'site', '--files'),
  {
    name: 'pack with an index',
    ours: pack(`${RECORDS} --index by=city,@key --pick by=@key`),
    peer: ['SQLite', importing('create index by_city on t (city)')],
  },
  {
    name: 'pack with `find`',
    ours: pack(`${RECORDS} --find state,total,city`),
    peer: [
      'SQLite',
      importing(
        ['state', 'total', 'city'].map((field) => `create index by_${field} on t (${field});`).join(''),
      ),
    ],
  },
  {
    name: 'pack with search',
    ours: pack(`${RECORDS} --search city,note`),
    peer: ['SQLite with FTS5', importing(TEXT_INDEX)],
  },
  building('`build`', 'bare'),
  building('`build` with a Zod schema', 'schema'),
  building('`build` with a transform too', 'both'),
  { name: '`get`', ours: `pds get orders.pds ${ID}`, peer: STARTING },
  { name: '`find`', ours: 'pds find all.pds --sort -total --facets state --limit 20', peer: STARTING },
  { name: '`search`', ours: 'pds search all.pds ring twice', peer: STARTING },
  { name: '`ls`', ours: 'pds ls orders.pds > /dev/null', peer: UNPACKING },
  {
    name: '`dump`',
    ours: 'pds dump orders.pds > /dev/null',
    peer: ['SQLite', "sqlite3 -json orders.db 'select * from t' > /dev/null"],
  },
  {
    name: '`verify`',
    ours: 'pds verify orders.pds',
    peer: ["SQLite's check", "sqlite3 orders.db 'pragma integrity_check'"],
  },
  {
    name: '`diff`',
    ours: 'pds diff orders.pds changed.pds > /dev/null; test $? = 1',
    peer: [
      'SQLite',
      'sqlite3 orders.db \'attach "orders.db" as b; select id from t a join b.t b using (id) where (a.city, a.state, a.total, a.placed, a.note) != (b.city, b.state, b.total, b.placed, b.note)\'',
    ],
  },
  {
    name: '`unpack` a site',
    before: 'rm -rf files; mkdir files',
    ours: 'pds unpack site.pds files --files',
    peer: ['`tar` and `zstd`', 'zstd -dc site.tar.zst | tar -xf - -C files'],
  },
  updating('`update` ten records', 'ten.jsonl'),
  updating('`update` 1% of them', 'many.jsonl'),
  updating('`update` all of them', 'orders.jsonl'),
  {
    name: '`publish` ten changes',
    before: `rm -rf .pds; ${pack('orders.jsonl --key id --on-duplicate last')}; ${RESET.replace('orders.pds', 'out.pds')}`,
    ours: 'pds publish --config publish.config.js',
    peer: SENDING,
  },
  {
    name: '`compact`',
    before: `${RESET}; ${updating('', 'ten.jsonl').ours}`,
    ours: 'pds compact r2://archives/live.pds --endpoint $ENDPOINT',
    peer: SENDING,
  },
  {
    name: 'library: `pack` of objects',
    ours: inNode('', "await pds.pack(orders, 'out.pds', { key: 'id', dense: true })"),
    peer: [
      '`JSON.stringify` and zstd',
      inNode('', "fs.writeFileSync('out.zst', zlib.zstdCompressSync(JSON.stringify(orders)))"),
    ],
  },
  {
    name: 'library: scattered `get`s',
    ours: inNode(
      `${SOME}; const archive = await pds.openArchive('orders.pds')`,
      'for (const { id } of some) await archive.get([id])',
    ),
    peer: [
      '`node:sqlite`',
      inNode(
        `${SOME}; const query = new DatabaseSync('orders.db').prepare('select * from t where id = ?')`,
        'for (const { id } of some) query.get(id)',
      ),
    ],
  },
  {
    name: 'library: all `entries`',
    ours: inNode(
      "const archive = await pds.openArchive('orders.pds')",
      'for await (const _ of archive.entries());',
    ),
    peer: [
      '`node:sqlite`',
      inNode(
        "const query = new DatabaseSync('orders.db').prepare('select * from t')",
        'for (const _ of query.iterate());',
      ),
    ],
  },
  {
    name: 'library: `PDS`, add all and save',
    ours: inNode(
      'const store = new pds.PDS({ dense: true })',
      "for (const order of orders) await store.addKey([order.id], order); await store.save('out.pds')",
    ),
    peer: ['`pack` of objects', inNode('', "await pds.pack(orders, 'out.pds', { key: 'id', dense: true })")],
  },
];
