// A bundled archive of 4 MiB, beside what people do today: importing the same records as JSON.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { formatBytes, formatCount } from '../../shared/amounts.ts';
import { cities } from '../support/data.ts';
import { inspect, measurable } from '../support/inspector.ts';
import { packBytes } from '../support/pack-bytes.ts';
import { cpuMs, workerdPid } from '../support/processes.ts';
import { startWorker } from '../support/workerd.ts';
import { type Finding, figure, interleave } from './measure.ts';
import { FOLDER } from './sets.ts';

const CITIES = 125_000;
const STARTS = 15;
const SOURCES = {
  ours: `import site from './data.bin'; import { createApp } from '../../worker/index.ts';
    export default createApp({ bundled: { site }, archive: 'site' });`,
  json: `import data from './bundled.json';
    export default { fetch: (request) => Response.json(data[new URL(request.url).pathname.slice(1)]) };`,
  empty: 'export default { fetch: () => new Response() };',
};
type Name = keyof typeof SOURCES;

export async function bundledBesideJson(): Promise<Finding[]> {
  const rows = [...cities()].slice(0, CITIES);
  const archive = await packBytes(rows, { dense: true });
  const json = `{${rows.map(({ key, json }) => `"${key.join('/')}":${json}`).join(',')}}`;
  writeFileSync(`${FOLDER}/bundled.json`, json);
  for (const [name, source] of Object.entries(SOURCES)) writeFileSync(`${FOLDER}/${name}.js`, source);
  const dataOf = (name: Name): Uint8Array | undefined => (name === 'ours' ? archive : undefined);
  async function ask(url: string, name: Name, i: number): Promise<void> {
    const { key, json } = rows[(i * 7919) % CITIES];
    const text = await (
      await fetch(`${url}/${key.join('/')}`, { headers: { 'accept-encoding': 'identity' } })
    ).text();
    assert.equal(text, name === 'empty' ? '' : json);
  }

  /** All that the process has spent, since a module is compiled before any request comes. */
  const cpuOf =
    (name: Name) =>
    async (round: number): Promise<number> => {
      const source = `export { default } from './${FOLDER}/${name}.js';`;
      await using worker = await startWorker({ source, data: dataOf(name) });
      await ask(worker.url, name, round);
      return cpuMs(workerdPid());
    };
  async function keptBy(name: Name): Promise<number> {
    const source = measurable(`./${FOLDER}/${name}.js`);
    await using worker = await startWorker({ source, data: dataOf(name), inspect: true });
    using inspector = await inspect(worker);
    for (let i = 0; i < 1000; i++) await ask(worker.url, name, i);
    return (await inspector.memory()).total;
  }
  const ms = await interleave(STARTS, { ours: cpuOf('ours'), json: cpuOf('json'), empty: cpuOf('empty') });
  const [ours, peer] = [ms.ours - ms.empty, ms.json - ms.empty];
  const kept = [await keptBy('ours'), await keptBy('json')];
  return [
    {
      measure: `${formatCount(CITIES, 'record')}, dense and bundled`,
      result: `${formatBytes(archive.length)}, against ${formatBytes(Buffer.byteLength(json))} of JSON`,
    },
    {
      measure: 'CPU to the first answer, with start-up',
      result: `${figure(ours / peer)} of importing the JSON (${figure(ours)} and ${figure(peer)} ms)`,
    },
    {
      measure: 'memory kept after 1,000 keys',
      result: `${figure(kept[0] / kept[1])} of importing the JSON (${kept.map(formatBytes).join(' and ')})`,
    },
  ];
}
