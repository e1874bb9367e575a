// Usage: npm run bench -- [lookups] [workers] [packing] [--large] [--write]
// --large adds 10 million keys. --write runs it all, and puts the table and the chart into docs/.
import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem } from 'node:os';
import { parseArgs } from 'node:util';
import { chart } from './chart.ts';
import { batchReads, coldLookups, warmLookups } from './lookups.ts';
import type { Finding } from './measure.ts';
import { packing } from './packing.ts';
import { type DataSet, FOLDER, prepare, type SetName } from './sets.ts';
import { firstAnswer, throughput } from './workers.ts';

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { large: { type: 'boolean' }, write: { type: 'boolean' } },
});
const wanted = (part: string): boolean =>
  flags.write || positionals.length === 0 || positionals.includes(part);

const lines = ['| measure | result | target | met |', '| --- | --- | --- | --- |'];
console.log(lines.join('\n'));
function report(...findings: Finding[]): void {
  for (const { measure, result, target = '', met } of findings) {
    lines.push(`| ${measure} | ${result} | ${target} | ${met === undefined ? '' : met ? 'yes' : '**no**'} |`);
    console.log(lines.at(-1));
  }
}

const real = [await prepare('cities'), await prepare('compat data')];
if (wanted('packing')) for (const set of real) report(...(await packing(set)));
if (wanted('workers')) {
  report(await firstAnswer(real[0], 'request'), await firstAnswer(real[0], 'start-up'));
  report(...(await throughput(real[0])));
}
if (wanted('lookups')) {
  const names: SetName[] = ['100,000 keys', '1 million keys'];
  if (flags.large || flags.write) names.push('10 million keys');
  const generated: DataSet[] = [];
  for (const name of names) generated.push(await prepare(name));
  globalThis.gc?.();
  for (const set of real) report(await warmLookups(set));
  const { costs, findings } = await coldLookups([...real, ...generated]);
  report(await batchReads(generated[0]), ...findings);
  writeFileSync(`${flags.write ? 'docs' : FOLDER}/cold-lookup.svg`, chart(costs.slice(real.length)));
}

const hardware = `Measured on ${availableParallelism()} cores of ${cpus()[0].model.trim()}, with ${Math.round(totalmem() / 2 ** 30)} GiB, on Node ${process.versions.node}.`;
console.log(`\n${hardware}`);
if (flags.write) {
  const page = readFileSync('docs/performance.md', 'utf8');
  const results = `<!-- results -->\n${lines.join('\n')}\n\n${hardware}\n<!-- end -->`;
  writeFileSync(
    'docs/performance.md',
    page.replace(/<!-- results -->[\s\S]*<!-- end -->/, () => results),
  );
}
