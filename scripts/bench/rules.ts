// What a site's `_redirects` cost in workerd: a long path against a pattern, and many patterns on a first request.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { withTemporaryFolder } from '../../packer/files/temporary.ts';
import { packBytes } from '../support/pack-bytes.ts';
import { cpuMs, workerdPid } from '../support/processes.ts';
import { startWorker } from '../support/workerd.ts';
import { type Finding, figure, interleave } from './measure.ts';

const SOURCE = `import data from './data.bin'; import { createApp } from './worker/index.ts';
  export default createApp({ bundled: { data }, site: 'data' });`;
const SAMPLES = 15;

function siteWith(rules: string[]): Promise<Uint8Array> {
  return withTemporaryFolder((folder) => {
    writeFileSync(join(folder, 'index.html'), 'Hello');
    writeFileSync(join(folder, '_redirects'), rules.join('\n'));
    return packBytes(folder, { files: true });
  });
}

async function cpuOf(url: string, pid: number, status: number): Promise<number> {
  const before = cpuMs(pid);
  const response = await fetch(url);
  await response.text();
  assert.equal(response.status, status);
  return cpuMs(pid) - before;
}

export async function siteRules(): Promise<Finding[]> {
  const patterns = (count: number): string[] =>
    Array.from({ length: count }, (_, i) => `${i % 2 ? `/:lang/old-${i}/*` : `/old-${i}/:slug`} /new-${i}/`);
  const firstOf = (data: Uint8Array) => async (): Promise<number> => {
    await using worker = await startWorker({ source: SOURCE, data });
    return await cpuOf(`${worker.url}/`, workerdPid(), 200);
  };
  const first = await interleave(SAMPLES, {
    one: firstOf(await siteWith(patterns(1))),
    many: firstOf(await siteWith(patterns(2000))),
  });

  const data = await siteWith(['/blog/:year-:month-:day-:slug.html /posts/:slug']);
  await using worker = await startWorker({ source: SOURCE, data });
  const pid = workerdPid();
  const miss = (length: number) => (): Promise<number> =>
    cpuOf(`${worker.url}/blog/${'a-'.repeat(length / 2)}/x.html`, pid, 404);
  const path = await interleave(SAMPLES, { short: miss(40), long: miss(4000) });
  return [
    {
      measure: "2,000 pattern rules, an isolate's first request: CPU",
      result: `${figure(first.many / first.one)} times that with one rule (${figure(first.many)} and ${figure(first.one)} ms)`,
    },
    {
      measure: 'a path of 4,000 characters that nearly matches four placeholders: CPU',
      result: `${figure(path.long / path.short)} times that of 40 characters (${figure(path.long)} and ${figure(path.short)} ms)`,
    },
  ];
}
