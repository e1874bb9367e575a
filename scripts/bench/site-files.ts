// The CPU that a dense site's file of 1 MB takes in workerd, with the sending.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { cities } from '../support/data.ts';
import { packBytes } from '../support/pack-bytes.ts';
import { cpuMs, workerdPid } from '../support/processes.ts';
import { startWorker } from '../support/workerd.ts';

import { type Finding, figure, interleave } from './measure.ts';
import { IDENTITY, IN_MEMORY } from './workers.ts';

const FILES = 15;
const FILE_BYTES = 1e6;

function filesToServe(): Record<string, string[]> {
  const html = Array.from(cities(), ({ json }) => {
    const { cityId, name, country, population, loc } = JSON.parse(json);
    return `<tr id="${cityId}">\n  <td><a href="/${country}/${cityId}">${name}</a></td><td>${population}</td><td>${loc.coordinates}</td>\n</tr>\n`;
  }).join('');
  const each = (make: (i: number) => object): string[] =>
    Array.from({ length: FILES }, (_, i) => JSON.stringify(make(i)));
  const noise = (i: number): string =>
    createHash('shake128', { outputLength: FILE_BYTES }).update(`${i}`).digest('base64');
  const step = Math.floor((html.length - FILE_BYTES) / FILES);
  return {
    text: each((i) => ({ type: 'text/html', text: html.slice(i * step, i * step + FILE_BYTES) })),
    binary: each((i) => ({ type: 'image/png', base64: noise(i) })),
  };
}

export async function siteFiles(): Promise<Finding[]> {
  const findings: Finding[] = [];
  const source = `${IN_MEMORY} import { createApp } from './worker/index.ts';
    export default createApp({ bucket: { get }, site: 'a' });`;
  for (const [kind, files] of Object.entries(filesToServe())) {
    const rows = files.map((json, i) => ({ key: [`${i}`], json }));

    await using worker = await startWorker({ source, data: await packBytes(rows, { dense: true }) });
    const cpuOf =
      (url: string, pid: number) =>
      async (file: number): Promise<number> => {
        const started = cpuMs(pid);
        const response = await fetch(`${url}/${file}`, { headers: IDENTITY });
        assert((await response.arrayBuffer()).byteLength >= FILE_BYTES);
        return cpuMs(pid) - started;
      };
    const contenders = { ours: cpuOf(worker.url, workerdPid()) };
    for (const request of ['first request', 'repeated']) {
      const ms = await interleave(FILES, contenders);
      const measure = `a site's ${kind} file of 1 MB, ${request}: CPU`;
      findings.push({ measure, result: `${figure(ms.ours)} ms` });
    }
  }
  return findings;
}
