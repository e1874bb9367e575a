// A quiet site and a cold data centre, for each place where an archive can be. The delays are simulated.
import { readFileSync } from 'node:fs';
import { pack, upload } from '../../packer/index.ts';
import { MiB } from '../../shared/limits.ts';
import { meanOf, type Question, type Sample, startDataCentre } from '../support/data-centre.ts';
import { useS3Keys } from '../support/workerd.ts';
import { DELAYS, draw, ISOLATES, rowsAt } from './far.ts';
import { pathOf, SETS, type SetName } from './sets.ts';

const QUIET_REQUESTS = 60;
const BUNDLED = `
  import site from './data.bin';
  import { createApp } from './worker/index.ts';
  const app = createApp({ bundled: { a: site } });`;

export async function quietTable(names: SetName[]): Promise<string[]> {
  useS3Keys();
  const lines = [
    '| keys | archive | cold: rounds | ms | one request a minute: rounds | ms |',
    '| --- | --- | --: | --: | --: | --: |',
  ];
  for (const [name, dense] of names.flatMap((one) => [[one, true] as const, [one, false] as const])) {
    const [whole, bundle, assets] = ['pds', 'bin', 'assets'].map((extension) => pathOf(name, extension));
    const { keys, bytesOut } = await pack(SETS[name](), whole, { dense });
    await pack(SETS[name](), bundle, { assets, dense });
    const questions = rowsAt(name, draw(keys, 'uniform', ISOLATES + QUIET_REQUESTS)).map(
      ({ key, json }): Question => ({ path: `/a/${key.map(encodeURIComponent).join('/')}`, json }),
    );
    for (const place of ['in R2', bytesOut > 4 * MiB ? 'a bundled head, and assets' : 'bundled']) {
      const bundled = place === 'in R2' ? {} : { source: BUNDLED, data: readFileSync(bundle), assets };
      // Without the Cache API every isolate is cold, as is a quiet site's cache.
      const vars = { ...DELAYS, QUIET_MS: '60000' };
      await using centre = await startDataCentre(ISOLATES, { ...bundled, vars, cacheAPI: false });
      if (place === 'in R2')
        await upload(whole, 'r2://archives/a.pds', { endpoint: centre.s3Endpoint, verify: false });
      const cold: Sample[] = [];
      for (let i = 0; i < ISOLATES; i++) cold.push(await centre.ask(questions[i], i));
      const quiet = await centre.askAll(questions.slice(ISOLATES), 1);
      const cells = [cold, quiet].flatMap((one) => [
        meanOf(one, 'rounds').toFixed(2),
        Math.round(meanOf(one, 'ms')),
      ]);
      lines.push(`| ${[name, dense ? `dense, ${place}` : place, ...cells].join(' | ')} |`);
    }
  }
  return lines;
}
