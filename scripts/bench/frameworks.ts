// What a new isolate's first get, find and search cost in each framework's production build. It installs the examples from the
// npm registry.
import assert from 'node:assert/strict';
import { existsSync, globSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { convertV4MiniflareOptions, Miniflare } from 'miniflare';
import { EXAMPLES, type Example } from '../projects/examples.ts';
import { filesIn } from '../projects/follow-advice.ts';
import { installExample, packTarball } from '../projects/install-example.ts';
import { cities } from '../support/data.ts';
import { OFFLINE } from '../support/offline.ts';
import { cpuMs, workerdPid } from '../support/processes.ts';
import { figure, median } from './measure.ts';
import { FOLDER } from './sets.ts';

const [CITIES, ROUNDS] = [20_000, 11];
const ARCHIVE = `towns: { input: 'towns.jsonl', key: 'cityId', find: 'country,population', search: 'name' },`;
/** Each is a route, with a text of its answer. */
const CALLS = {
  get: ["(await open()).get('3039154')", 'El Tarter'],
  find: ["(await open()).find({ where: { country: 'BE' }, sort: '-population', limit: 10 })", 'Brussels'],
  search: ["(await open()).search('sao pau')", 'São Paulo'],
};
type Extra = Record<string, number>;

/** `names` chooses among the examples. */
export async function firstRequests(names: string[]): Promise<string[]> {
  Object.assign(process.env, OFFLINE);
  const folder = resolve(FOLDER, 'frameworks');
  mkdirSync(folder, { recursive: true });
  const [tarball, rows] = [packTarball(folder), [] as [string, Extra][]];
  for (const example of EXAMPLES.filter(
    ({ name }) => name === 'worker' || names.length === 0 || names.includes(name),
  )) {
    const shipped = buildApp(example, join(folder, example.name), tarball);
    const rounds: Extra[] = [];
    for (let round = 0; round < ROUNDS; round++) rounds.push(await extraCpuIn(shipped));
    rows.push([
      example.name,
      Object.fromEntries(Object.keys(CALLS).map((call) => [call, median(rounds.map((one) => one[call]))])),
    ]);
  }
  const [[, plain]] = rows;
  const cell = (own: Extra, call: string): string =>
    `${figure(own[call])} ms${own === plain ? '' : `, ${figure(own[call] / plain[call])} times`}`;
  return [
    '| example | first `get` | first `find` | first `search` |',
    '| --- | --- | --- | --- |',
    ...rows.map(
      ([name, own]) => `| ${[name, ...Object.keys(CALLS).map((call) => cell(own, call))].join(' | ')} |`,
    ),
  ];
}

/** Gives the folder of what wrangler would upload. */
function buildApp({ name, route }: Example, project: string, tarball: string): string {
  for (const entry of existsSync(project) ? readdirSync(project) : [])
    rmSync(join(project, entry, entry === 'node_modules' ? 'pds-edge' : ''), {
      recursive: true,
      force: true,
    });
  const [sh, files] = [installExample(name, project, tarball), filesIn(project)];
  files.write(
    'towns.jsonl',
    [...cities()]
      .slice(0, CITIES)
      .map(({ json }) => json)
      .join('\n'),
  );
  files.replace('pds.config.ts', /(?<=archives: \{)/, ARCHIVE);
  for (const empty of ['warm', 'nothing']) route(files, `first${empty}`, () => '', "'nothing'");
  for (const [call, [code]] of Object.entries(CALLS))
    route(files, `first${call}`, (up) => `import { open } from '${up}.pds/towns.js';\n`, `await ${code}`);
  sh('npm run deploy -- --dry-run --outdir shipped');
  return join(project, 'shipped');
}

/** Each call gets an isolate of its own, in which the framework has answered other routes, but the archive has never been opened. */
async function extraCpuIn(shipped: string): Promise<Extra> {
  const types: Record<string, string> = {
    js: 'ESModule',
    mjs: 'ESModule',
    wasm: 'CompiledWasm',
    bin: 'Data',
  };
  const modules = globSync('**/*.{js,mjs,wasm,bin}{,?module}', { cwd: shipped })
    .sort((a, b) => Number(isMain(b)) - Number(isMain(a)))
    .map((path) => ({
      type: types[/(\w+)(\?module)?$/.exec(path)?.[1] as string] as 'Data',
      path: join(shipped, path),
      contents: readFileSync(join(shipped, path)),
    }));
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      cf: false,
      workers: Object.keys(CALLS)
        .map((name) => ({
          name,
          modules,
          modulesRoot: shipped,
          compatibilityDate: '2026-12-01',
          compatibilityFlags: ['nodejs_compat'],
          kvNamespaces: ['SESSION'],
          serviceBindings: { ASSETS: 'assets' },
          unsafeDirectSockets: [{ host: '127.0.0.1', port: 0 }],
        }))
        .concat({
          name: 'assets',
          modules: true,
          compatibilityDate: '2026-12-01',
          script: 'export default { fetch: () => new Response(null, { status: 404 }) };',
        } as never),
    }),
  );
  try {
    const extra: Extra = {};
    for (const [call, [, expected]] of Object.entries(CALLS)) {
      const [{ origin }, pid] = [await miniflare.unsafeGetDirectURL(call), workerdPid()];
      const cpuOf = async (route: string, text: string): Promise<number> => {
        const before = cpuMs(pid);
        const answer = await (
          await fetch(`${origin}/first${route}`, { headers: { 'accept-encoding': 'identity' } })
        ).text();
        assert(answer.includes(text), `${shipped} gave ${answer.slice(0, 300)} for ${route}`);
        // The kernel counts a thread's time when it next sleeps.
        await setTimeout(20);
        return cpuMs(pid) - before;
      };
      for (let i = 0; i < 3; i++) await cpuOf('warm', 'nothing');
      const nothing = await cpuOf('nothing', 'nothing');
      extra[call] = (await cpuOf(call, expected)) - nothing;
    }
    return extra;
  } finally {
    await miniflare.dispose();
  }
}

function isMain(path: string): boolean {
  return /^(entry|index|_worker|open-next\.worker)\.m?js$/.test(path);
}
