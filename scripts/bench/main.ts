// Usage: npm run bench -- [far] [quiet] [bundled] [files] [rules] [updates] [packing] [watch] [build] [workers] [lookups]
//   [wide] [frameworks] [find] [columns] [markdown] [ranking] [search] [--sets FOLDER] [--content FOLDER] [--large] [--write]
// --example NAME, which may be repeated, chooses among the frameworks, and --job PATTERN among the wide benchmark's jobs.
// --content names the Markdown to build, in place of the manual.
// --sets adds judged collections to the ranking. --large adds 10 million keys to the quiet site and the lookups, and a million
// documents to search, and gives the libraries the million products too.
// --write puts each part's table into docs/performance.md.

import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem } from 'node:os';
import { parseArgs } from 'node:util';
import { builds } from './build.ts';
import { bundledBesideJson } from './bundled.ts';
import { chart } from './chart.ts';
import { devLoop } from './dev-loop.ts';
import { farStorage, farTable } from './far.ts';
import { columnCosts } from './find/costs.ts';
import { listingTable } from './find/listing-times.ts';
import { CITIES, PRODUCTS } from './find/listings.ts';
import { firstRequests } from './frameworks.ts';
import { batchReads, coldLookups, warmLookups } from './lookups.ts';
import { markdownBuilds } from './markdown.ts';
import { type Finding, tableOf } from './measure.ts';
import { packingTable } from './packing.ts';
import { quietTable } from './quiet.ts';
import { siteRules } from './rules.ts';
import { building } from './search/building.ts';
import { judgedIn, PYTHON_DOCS, pythonDocs } from './search/collections.ts';
import { headingsFound, siteOfMarkdown } from './search/headings.ts';
import { inBrowser } from './search/in-browser.ts';
import { searchCpu, searchRounds } from './search/in-worker.ts';
import { qualityTable, typos } from './search/quality.ts';
import { shortRecords } from './search/short-records.ts';
import { citiesSite, docsSite, generatedSite } from './search/sites.ts';
import { type DataSet, FOLDER, prepare } from './sets.ts';
import { siteFiles } from './site-files.ts';
import { updates } from './updates.ts';
import { wideTable } from './wide/wide.ts';
import { firstAnswers, throughput } from './workers.ts';

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    large: { type: 'boolean' },
    write: { type: 'boolean' },
    sets: { type: 'string' },
    content: { type: 'string' },
    job: { type: 'string' },
    example: { type: 'string', multiple: true },
  },
});
const [cities, compat] = [await prepare('cities'), await prepare('compat data')];
let prepared: Promise<DataSet> | undefined;
const million = (): Promise<DataSet> => {
  prepared ??= prepare('1 million keys');
  return prepared;
};

/** Each part gives the lines of its table. */
const PARTS: Record<string, () => Promise<string[]>> = {
  async far() {
    const results = [...(await farStorage(cities)), ...(await farStorage(await million()))];
    writeFileSync(`${flags.write ? 'docs' : FOLDER}/latency.svg`, chart(results));
    return farTable(results);
  },
  quiet: () =>
    quietTable([
      'compat data',
      'cities',
      '1 million keys',
      ...(flags.large ? ['10 million keys' as const] : []),
    ]),
  bundled: async () => tableOf(await bundledBesideJson()),
  files: async () => tableOf(await siteFiles()),
  rules: async () => tableOf(await siteRules()),
  updates: async () =>
    tableOf([...(await updates(await million(), true)), ...(await updates(await million(), false))]),
  packing: packingTable,
  watch: async () => tableOf(await devLoop()),
  build: async () => tableOf(await builds()),
  workers: async () => tableOf([...(await firstAnswers(cities)), ...(await throughput(cities))]),
  wide: () => wideTable(flags.job),
  frameworks: () => firstRequests(flags.example ?? []),
  find: () => listingTable([CITIES, PRODUCTS], flags.large ? [CITIES, PRODUCTS] : [CITIES]),
  columns: async () => tableOf(await columnCosts()),
  markdown: async () => tableOf(await markdownBuilds(flags.content ?? 'docs')),
  ranking: () => qualityTable([...(flags.sets ? judgedIn(flags.sets) : []), pythonDocs()]),
  async search() {
    const docs = pythonDocs();
    const findings = [
      await headingsFound('Markdown docs', await siteOfMarkdown(flags.content ?? 'docs')),
      await headingsFound(docs.name, PYTHON_DOCS),
      await typos(docs),
      ...(await shortRecords()),
      ...(await building(docs)),
      ...(await inBrowser(docs)),
    ];
    for (const site of [docsSite(docs), citiesSite()])
      findings.push(...(await searchRounds(site)), ...(await searchCpu(site)));
    if (flags.large) findings.push(...(await searchRounds(generatedSite(1e6), true)));
    return tableOf(findings);
  },
  async lookups() {
    const generated = [await prepare('100,000 keys'), await million()];
    if (flags.large) generated.push(await prepare('10 million keys'));
    globalThis.gc?.();
    const findings: Finding[] = [
      await warmLookups(cities),
      await warmLookups(compat),
      await batchReads(generated[0]),
    ];
    return tableOf([...findings, ...(await coldLookups([cities, compat, ...generated]))]);
  },
};

for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) {
  const lines = await PARTS[name]();
  console.log(`${lines.join('\n')}\n`);

  if (!flags.write) continue;
  const page = readFileSync('docs/performance.md', 'utf8');
  const between = new RegExp(`(?<=<!-- ${name} -->\n)[^]*?(?=<!-- end -->)`);
  writeFileSync(
    'docs/performance.md',
    page.replace(between, () => `${lines.join('\n')}\n`),
  );
  execFileSync('node_modules/.bin/biome', ['format', '--write', 'docs/performance.md']);
}
console.log(
  `Measured on ${availableParallelism()} cores of ${cpus()[0].model.trim()}, with ${Math.round(totalmem() / 2 ** 30)} GiB, on Node ${process.versions.node}.`,
);
