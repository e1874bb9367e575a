// What a config and its module cost, beside `pds pack` and an import of the archive's bytes.
import assert from 'node:assert/strict';
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { createServer } from 'vite';
import { pds } from '../../packer/frameworks/vite.ts';
import { formatBytes } from '../../shared/amounts.ts';
import { CITY_SEARCH, cities, user, users, writeRows } from '../support/data.ts';
import { measured, PDS } from '../support/measured.ts';
import { cpuMs, workerdPid } from '../support/processes.ts';
import { startWorker } from '../support/workerd.ts';
import { type Finding, figure, interleave, millisecondsOf } from './measure.ts';
import { PAGES, writePage, writePages } from './pages.ts';
import { FOLDER } from './sets.ts';

const [ROUNDS, STARTS] = [5, 21];
const SCHEMA =
  'z.object({ data: z.object({ title: z.string(), tags: z.array(z.string()) }), body: z.string() })';

const CITY = 'z.looseObject({ name: z.string(), country: z.string(), population: z.number() })';
const IMPORT_ZOD = "import { z } from 'zod';";

export async function builds(): Promise<Finding[]> {
  const bare = await unchanged("key: 'country,cityId'", 'the cities');
  const checked = await unchanged(
    `key: 'country,cityId', schema: ${CITY}, ...${JSON.stringify(CITY_SEARCH)}`,
    'the cities, with a schema and search',
  );
  const alone = await unchanged(`key: 'country,cityId', schema: ${CITY}`, 'the cities, with only a schema');
  return [bare, checked, alone, ...(await pages()), await tenthUpdated(), await startUp()];
}

/** Gives the config of a project with one archive, called `data`. */
function configWith(project: string, options: string, imports = ''): string {
  const config = resolve(FOLDER, project, 'pds.config.ts');
  mkdirSync(join(config, '..'), { recursive: true });
  writeFileSync(config, `${imports}\nexport default { archives: { data: { ${options} } } };`);
  return config;
}

async function msOf(...args: string[]): Promise<number> {
  return 1000 * (await measured([...PDS, ...args])).seconds;
}

function beside(ours: number, other: number, name: string): string {
  return `${figure(ours / other)} of ${name} (${figure(ours)} and ${figure(other)} ms)`;
}

async function unchanged(options: string, subject: string): Promise<Finding> {
  const config = configWith(
    'unchanged',
    `input: 'cities.jsonl', ${options}`,
    options.includes('schema') ? IMPORT_ZOD : '',
  );
  writeFileSync(join(config, '../cities.jsonl'), Array.from(cities(), ({ json }) => json).join('\n'));
  await setTimeout(2000);
  return (await buildsOf(config, subject)).finding;
}

async function buildsOf(config: string, subject: string): Promise<{ finding: Finding; full: number }> {
  await msOf('build', '--config', config);
  const { again, full } = await interleave(ROUNDS, {
    full: () => msOf('build', '--force', '--config', config),
    again: () => msOf('build', '--config', config),
  });
  return {
    finding: { measure: `nothing changed in ${subject}`, result: beside(again, full, 'a full build') },
    full,
  };
}

async function tenthUpdated(): Promise<Finding> {
  const [all, tenth, archive, copy] = ['all.jsonl', 'tenth.jsonl', 'all.pds', 'copy.pds'].map((name) =>
    join(FOLDER, name),
  );
  writeRows(users(500_000, 8), all);
  writeRows(
    Array.from({ length: 50_000 }, (_, i) => user(10 * i, 9)),
    tenth,
  );
  const pack = (): Promise<number> => msOf('pack', all, '--dense', '--search', 'note', '-o', archive);
  await pack();
  const ms = await interleave(ROUNDS, {
    pack,
    update() {
      copyFileSync(archive, copy);
      return msOf('update', copy, tenth);
    },
  });
  return {
    measure: 'an update of a tenth of 500,000 records that have search',
    result: beside(ms.update, ms.pack, 'a full pack'),
  };
}

async function pages(): Promise<Finding[]> {
  await writePages();
  const options = `input: ${JSON.stringify(PAGES)}, content: true`;
  const [bare, checked] = [
    configWith('bare', options),
    configWith('checked', `${options}, schema: ${SCHEMA}`, IMPORT_ZOD),
  ];
  const [plain, full] = [
    await buildsOf(bare, '10,000 pages'),
    await buildsOf(checked, '10,000 pages, with a schema'),
  ];
  const edit = await editInVite(checked);
  return [
    plain.finding,
    full.finding,
    {
      measure: "one edit among those, until Vite's dev server reloads",
      result: beside(edit, full.full, 'a full build'),
    },
  ];
}

async function editInVite(config: string): Promise<number> {
  const server = await createServer({
    root: join(config, '..'),
    configFile: false,
    logLevel: 'error',
    plugins: [pds()],
  });
  let reloaded = (): void => {};
  server.environments.client.hot.send = (): void => reloaded();
  const { edit } = await interleave(ROUNDS, {
    edit: (round) =>
      millisecondsOf(() => {
        writePage(0, `Edit ${round}`);
        return new Promise<void>((done) => {
          reloaded = done;
        });
      }),
  }).finally(() => server.close());
  const { stdout } = await measured([...PDS, 'get', join(config, '../.pds/data.bin'), '0/0']);
  assert.match(stdout, new RegExp(`Edit ${ROUNDS - 1}`));
  return edit;
}

async function startUp(): Promise<Finding> {
  const config = configWith('start', "input: 'cities.jsonl'");
  const rows = [...cities()].slice(0, 125_000);
  writeRows(rows, join(config, '../cities.jsonl'));
  await msOf('build', '--config', config);
  const data = readFileSync(join(config, '../.pds/data.bin'));
  const cpuOf = (imports: string, opening: string) => async (): Promise<number> => {
    const source = `${imports} export default { fetch: async () => Response.json(await (await ${opening}).get(${JSON.stringify(rows[0].key)})) };`;
    await using worker = await startWorker({
      source,
      data,
      alias: { 'pds-edge/runtime': './worker/runtime.ts' },
    });
    assert.equal(await (await fetch(worker.url)).text(), rows[0].json);
    return cpuMs(workerdPid());
  };
  const ms = await interleave(STARTS, {
    module: cpuOf(`import { open } from './${FOLDER}/start/.pds/data.js';`, 'open()'),
    bytes: cpuOf(
      "import { openArchive } from './worker/index.ts'; import data from './data.bin';",
      'openArchive(data)',
    ),
  });
  return {
    measure: `CPU to the first answer, with start-up and ${formatBytes(data.length)} bundled`,
    result: beside(ms.module, ms.bytes, 'importing the `.bin` file'),
  };
}
